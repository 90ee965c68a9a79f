import { expect, test } from 'vitest';
import { createAddressGuard, parseNetworks } from '../../src/outbound/address-guard.js';
import { hostOf, parseTargetUrl } from '../../src/outbound/url.js';

const refusal = (allow, address, protocol = 'https:') =>
  createAddressGuard(parseNetworks(allow)).refusal(address, protocol);

test.each(
  `0.0.0.0 0.1.2.3 10.1.2.3 100.64.0.1 127.0.0.1 127.9.9.9 169.254.0.7 172.16.0.1 172.31.255.255 192.0.0.8
  192.0.2.1 192.168.1.1 198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 168.63.129.16 :: ::1 0:0:0:0:0:0:0:1
  ::ffff:10.0.0.1 ::FFFF:7f00:1 ::ffff:0:10.0.0.1 ::10.0.0.1 ::8.8.8.8 64:ff9b::10.0.0.1 64:ff9b:1::1
  2002:a00:1:: 2001::1 2001:db8::1 fc00::1 fd12::1 fe80::1 fe80::1%eth0 fec0::1 ff02::1 100::1 4000::1`.split(
    /\s+/,
  ),
)('%s is not public', (address) => {
  expect(refusal('none', address)).toMatch(/not public/);
});

test.each(['8.8.8.8', '172.32.0.1', '100.128.0.1', '2606:4700::1', '::ffff:8.8.8.8', '64:ff9b::808:808'])(
  '%s is public, and so takes https only',
  (address) => {
    expect(refusal('none', address)).toBeUndefined();
    expect(refusal('loopback', address, 'http:')).toMatch(/plain http/);
  },
);

test.each(['2130706433', '0x7f.1', '0177.0.0.1', '127.1', '127.0.0.1.', '①②⑦.0.0.1', '[::ffff:127.0.0.1]'])(
  'the host %s is seen as loopback',
  (host) => {
    const address = hostOf(new URL(parseTargetUrl(`https://${host}/`).url));
    expect(refusal('none', address)).toMatch(/not public/);
    expect(refusal('loopback', address)).toBeUndefined();
  },
);

test('allowed networks take plain http, and end at their edges', () => {
  const allow = ' 10.1.0.0/16, 192.168.0.7,fd00::/8, ::ffff:172.16.0.0/112, loopback';
  for (const address of ['10.1.255.255', '::ffff:10.1.0.1', '192.168.0.7', 'fd00::5', '172.16.3.4', '::1']) {
    expect(refusal(allow, address, 'http:'), address).toBeUndefined();
  }
  for (const address of [
    '10.2.0.0',
    '192.168.0.8',
    'fc00::5',
    '172.17.0.0',
    '64:ff9b::10.1.0.1',
    'name.test',
  ]) {
    expect(refusal(allow, address), address).toBeDefined();
  }
});

test.each(['10.0.0.0/33', '10/8', '::/129', 'intranet', '10.0.0.0/', 'none'])(
  'names the bad entry %s',
  (entry) => {
    expect(() => parseNetworks(`loopback,${entry}`)).toThrow(`"${entry}"`);
  },
);
