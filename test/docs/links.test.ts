import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const exists = (path) => existsSync(join(ROOT, path));
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const inside = (folder, options) =>
  readdirSync(join(ROOT, folder), options).map((name) => join(folder, name));
const filesUnder = (folder) =>
  inside(folder, { recursive: true }).filter((path) => statSync(join(ROOT, path)).isFile());

const PAGES = [...inside('.'), ...filesUnder('docs')].filter((path) => path.endsWith('.md'));
const SOURCES = [...filesUnder('src'), ...filesUnder('deploy'), '.env.example', 'docker-compose.yml'];

const withoutCodeBlocks = (markdown) => markdown.replace(/^ *(`{3,})[\s\S]*?^ *\1$/gm, '');

/** As GitHub names them: a repeated heading gets -1, -2 and so on. */
function anchorsOf(markdown) {
  const names = [...withoutCodeBlocks(markdown).matchAll(/^#{1,6} +(.+)$/gm)].map(([, heading]) =>
    heading
      .replace(/\]\([^)]*\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return names.map((name, index) => {
    const repeats = names.slice(0, index).filter((earlier) => earlier === name).length;
    return repeats > 0 ? `${name}-${repeats}` : name;
  });
}

function relativeLinksOf(markdown) {
  const prose = withoutCodeBlocks(markdown).replace(/`[^`\n]*`/g, '');
  const links =
    prose.match(/(?<=\]\()[^)\s]+|(?<=^\[[^\]]+\]: +)\S+|(?<=\b(?:src|srcset|href)=")[^"]+/gm) ?? [];
  return links.filter((link) => !/^[a-z]+:/.test(link));
}

function resolves(link, page) {
  const [file, anchor] = link.split('#');
  const target = file ? join(dirname(page), decodeURIComponent(file)) : page;
  if (!exists(target)) return false;
  return anchor === undefined || !target.endsWith('.md') || anchorsOf(read(target)).includes(anchor);
}

test.each(PAGES)('every link in %s leads somewhere', (page) => {
  expect(relativeLinksOf(read(page)).filter((link) => !resolves(link, page))).toEqual([]);
});

test('every page that the source and the deployment files mention exists, with its heading', () => {
  const mentions = SOURCES.flatMap((source) =>
    (read(source).match(/\bdocs\/[\w-]+\.md(#[\w-]+)?/g) ?? []).map((link) => ({ source, link })),
  );
  expect(mentions).not.toEqual([]);
  expect(mentions.filter(({ link }) => !resolves(link, 'README.md'))).toEqual([]);
});

test('a missing file or heading is noticed, and code is not read as links or headings', () => {
  const markdown =
    '[a](gone.md) ![b](#gone) [c](shell.md#gone) [d](shell.md) [e](https://a.example) `[f](g)`';
  const broken = relativeLinksOf(markdown).filter((link) => !resolves(link, 'docs/shell.md'));
  expect(broken).toEqual(['gone.md', '#gone', 'shell.md#gone']);
  expect(anchorsOf('# Use `a.b`, now\n```sh\n# comment\n```\n## Use a.b now')).toEqual([
    'use-ab-now',
    'use-ab-now-1',
  ]);
});
