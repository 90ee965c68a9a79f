import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { eventually } from '../support/wait.js';
import { GO_OFFLINE, PYTHON, pathOf } from './programs.js';

const run = promisify(execFile);
const HOSTS = pathOf('hosts');

function write(file, text) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

/** Linking is slow, so each subscriber becomes a package of one program. Only its package clause changes. */
async function buildGo(folder, sources) {
  for (const [file, code] of sources) {
    write(file, code.replace(/^package main$/m, 'package subscriber'));
    write(join(dirname(file), 'export.go'), 'package subscriber\n\nvar Main = main\n');
  }
  const imports = sources.map(
    ([file], index) => `import s${index} "subscribers${dirname(file).slice(folder.length)}"`,
  );
  const entries = sources.map(([file], index) => `\tsubscribers[${JSON.stringify(file)}] = s${index}.Main`);
  write(join(folder, 'list.go'), ['package main', ...imports, 'func init() {', ...entries, '}'].join('\n'));
  await run('go', ['build', '-o', 'host', '.'], { cwd: folder, env: GO_OFFLINE });
}

function startHost(command, args) {
  const child = spawn(command, args, { env: { PORT: '0', PYTHONUTF8: '1' } });
  const host = { output: '', errors: '', exited: once(child, 'close') };
  child.stdout.setEncoding('utf8').on('data', (text) => (host.output += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (host.errors += text));
  /** Calls must not overlap, since the subscribers share one environment. */
  async function start(file, env) {
    const from = host.output.length;
    child.stdin.write(`${JSON.stringify({ file, env })}\n`);
    const answer = () =>
      /Listening on port (\d+)\n|Failed: .*\n/.exec(host.output.slice(from)) ??
      (child.exitCode !== null && [host.errors]);
    const [text, port] = await eventually(answer, { everyMs: 5 });
    if (!port) throw new Error(`${file} did not start. ${text}`);
    return Number(port);
  }
  return Object.assign(host, { start, stop: () => child.stdin.end() && host.exited });
}

/** Takes each language's snippet by name, and runs them all in three processes. */
export async function hostSubscribers(snippets) {
  const folder = mkdtempSync(join(tmpdir(), 'hookwright-subscribers-'));
  cpSync(HOSTS, folder, { recursive: true });
  const fileOf = (name, language) => join(folder, name, snippets[name][language].file);
  const sourcesIn = (language) =>
    Object.keys(snippets).map((name) => [fileOf(name, language), snippets[name][language].code]);
  for (const [file, code] of [...sourcesIn('node'), ...sourcesIn('python')]) write(file, code);
  const clean = () => rmSync(folder, { recursive: true, force: true });
  await buildGo(folder, sourcesIn('go')).catch((error) => {
    clean();
    throw error;
  });
  const hosts = {
    node: startHost(process.execPath, [join(folder, 'host.mjs')]),
    python: startHost(PYTHON, [
      '-W',
      'error::SyntaxWarning',
      '-W',
      'error::DeprecationWarning',
      join(folder, 'host.py'),
    ]),
    go: startHost(join(folder, 'host'), []),
  };
  return {
    hosts,
    /** What gofmt would change, as a diff. */
    goFormatting: async () =>
      (
        await run('gofmt', ['-d', ...sourcesIn('go').map(([file]) => file)]).catch((failure) => ({
          stdout: failure.stdout || failure.message,
        }))
      ).stdout,
    /** Gives a function that sends the subscriber a request, and resolves with its reply. */
    async start(name, language, env) {
      const port = await hosts[language].start(fileOf(name, language), env);
      return (request) => forward(port, request);
    },
    async close() {
      await Promise.all(Object.values(hosts).map((host) => host.stop()));
      clean();
    },
  };
}

async function forward(port, { method = 'POST', url, headers, body }) {
  const sent = { ...headers, 'content-length': body.length, connection: 'close' };
  const outgoing = httpRequest({ host: '127.0.0.1', port, method, path: url, headers: sent, agent: false });
  const [response] = await once(outgoing.end(body), 'response');
  return { status: response.statusCode, body: Buffer.concat(await response.toArray()).toString() };
}
