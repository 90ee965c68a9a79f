import { describe, test } from 'vitest';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { eventually } from '../support/wait.js';
import { jsonLines, useCli, utf16le } from './support.js';

const engine = useEngine({ role: 'api' });
const cli = useCli(engine);

const line = (n) => `{"type":"order.paid","data":{"n":${n}}}`;
const stored = (tenant) => engine.sql('select id from events where tenant = $1 order by seq', [tenant]);
const dataOf = async (id) => /"data":(.*)\}$/s.exec((await engine.api.get(`/v1/events/${id}`)).text)[1];

describe.concurrent('hookwright publish', () => {
  test('keeps data byte for byte, from a pretty-printed UTF-16 file', async ({ expect }) => {
    const data = '{\r\n  "z": 49.90, "2": 9007199254740993,\r\n  "t": "São 🙄 \\u0000"\r\n}';
    const file = cli.file(utf16le(`{\r\n"type": "order.paid",\r\n"data": ${data}\r\n}\r\n`));
    const receipt = await cli.json('publish', file);
    expect(receipt).toMatchObject({ type: 'order.paid', tenant: 'default', line: 1, repeated: false });
    expect(await dataOf(receipt.id)).toBe(data);
  });

  test('twins stay two events, a second run adds none, and another --run adds both', async ({ expect }) => {
    const tenant = uniqueName('twins');
    const publish = (...more) =>
      cli.run(['publish', '--tenant', tenant, ...more], { input: `${line(1)}\n${line(1)}\n` });
    expect(await publish()).toMatchObject({ code: 0, stdout: 'Published 2 events, with 0 deliveries.\n' });
    expect(await publish()).toMatchObject({ code: 0, stdout: 'Skipped 2 events, published before.\n' });
    expect(await stored(tenant)).toHaveLength(2);
    await publish('--run', 'second');
    expect(await stored(tenant)).toHaveLength(4);
  });

  test('stops at a refused line, and publishes just the rest once that is mended', async ({ expect }) => {
    const tenant = uniqueName('mended');
    const lines = Array.from({ length: 620 }, (_, n) => line(n));
    const publish = (text, ...more) =>
      cli.run(['publish', cli.file(text, tenant), '--tenant', tenant, ...more]);

    const first = await publish(lines.with(540, '{"type":"order.paid","dat":{}}').join('\n'));
    expect(first.code).toBe(1);
    expect(first.stderr).toContain(`${tenant}, line 541: data: is required; dat: is not a known field`);
    expect(first.stderr).toContain('Nothing from its event 541 on');
    expect(await stored(tenant)).toHaveLength(540);

    const receipts = jsonLines((await publish(utf16le(lines.join('\r\n')), '--json')).stdout);
    expect(receipts.map(({ repeated }) => repeated)).toEqual(lines.map((_, index) => index < 540));
    expect(await stored(tenant)).toEqual(receipts.map(({ id }) => ({ id })));
    expect(await dataOf(receipts[540].id)).toBe('{"n":540}');
  });

  test('a line that is not JSON may be removed instead', async ({ expect }) => {
    const tenant = uniqueName('removed');
    const publish = (...lines) => cli.run(['publish', '--tenant', tenant], { input: lines.join('\n') });
    const first = await publish(line(1), '{"type":oops}', line(1));
    expect(first).toMatchObject({ code: 1, stderr: expect.stringContaining('standard input, line 2: ') });
    expect((await publish(line(1), line(1))).code).toBe(0);
    expect(await stored(tenant)).toHaveLength(2);
  });

  test('keeps an event’s own id and tenant, and names the line of a conflict', async ({ expect }) => {
    const id = uniqueName('own');
    const event = (n) => `{"id":"${id}","tenant":"${id}","type":"a","data":{"n":${n}}}`;
    const input = `{"events":[\n${event(1)},\n${event(2)}]}`;
    const { code, stderr } = await cli.run(['publish', '--tenant', 'other'], { input });
    expect(stderr).toContain('line 3: id: was first used with other content');
    expect(code).toBe(1);
    expect(await stored(id)).toEqual([{ id }]);
  });

  test('publishes from a pipe that stays open, and leaves it at a bad line', async ({ expect }) => {
    const tenant = uniqueName('pipe');
    const run = cli.start(['publish', '--tenant', tenant]);
    run.child.stdin.write(`${line(1)}\n`);
    await eventually(async () => (await stored(tenant)).length === 1);
    run.child.stdin.write('{}\n');
    expect(await run.exited).toBe(1);
    expect(run.stderr).toContain('line 2: type: is required');
  });

  test.for([
    [['missing.json'], 'Cannot read missing.json: there is no such file.'],
    [[], 'There are no events in standard input.'],
  ])('explains having nothing to publish: %j', async ([files, message], { expect }) => {
    expect(await cli.run(['publish', ...files])).toEqual({ code: 1, stdout: '', stderr: `${message}\n` });
  });
});
