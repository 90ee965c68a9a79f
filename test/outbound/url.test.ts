import { expect, test } from 'vitest';
import { maskedUrl, parseTargetUrl } from '../../src/outbound/url.js';

test.each([
  [' https://host/h \n', 'https://host/h', undefined],
  ["https://host/h?a=1&b=%2F&c='x'&d=%zz", "https://host/h?a=1&b=%2F&c='x'&d=%zz", undefined],
  ['https://host/ü?q=é 🙄#part?x', 'https://host/%C3%BC?q=%C3%A9%20%F0%9F%99%84', undefined],
  ['HTTPS://Bücher.example:443', 'https://xn--bcher-kva.example/', undefined],
  ['https://user:p%40ss@host/h', 'https://user@host/h', 'p@ss'],
  ['https://user:p@ss%@host/h', 'https://user@host/h', 'p@ss%'],
  ['https://:key@[::1]:8443/', 'https://[::1]:8443/', 'key'],
])('%j is kept as %s', (typed, url, password) => {
  expect(parseTargetUrl(typed)).toEqual({ url, password });
  expect(parseTargetUrl(url).url).toBe(url);
});

test.each([
  ['host/h', /must start with https/],
  ['ftp://host/', /must start with https/],
  ['https://', /not a valid URL/],
  ['https://user:pa#ss@host/', /percent-encode/],
  ['https://host:0/', /port/],
  ['https://host/a\r\nb', /line breaks/],
  ['https://host/?\ud800', /broken characters/],
  ['https://a%3Ab:c@host/', /colon/],
  ['https://a:%00@host/', /UTF-8 text/],
  [`https://host/${'a'.repeat(2048)}`, /at most 2048/],
])('refuses bad URL %#', (typed, message) => {
  expect(() => parseTargetUrl(typed)).toThrow(message);
});

test('masks a password only where there is one', () => {
  expect(maskedUrl('https://user@host/a@b', true)).toBe('https://user:***@host/a@b');
  expect(maskedUrl('https://host/a@b', true)).toBe('https://:***@host/a@b');
  expect(maskedUrl('https://user@host/', false)).toBe('https://user@host/');
});

test('a Latin-1 host is still accepted once the check has been optimised', () => {
  const urls = new Set();
  for (let count = 0; count < 50_000; count++) urls.add(parseTargetUrl('https://bücher.example/h').url);
  expect([...urls]).toEqual(['https://xn--bcher-kva.example/h']);
});
