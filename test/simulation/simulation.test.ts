import { writeFile } from 'node:fs/promises';
import { beforeAll, expect, it } from 'vitest';
import { simulate } from './simulate.js';
import { createTemplate } from './template.js';

// SIMULATION_SEEDS=17 runs one seed, and SIMULATION_SEEDS=1-200 many. SIMULATION_TRACE names a file for the last trace.
const { SIMULATION_SEEDS, SIMULATION_TRACE } = process.env;
const [first, last = first] = (SIMULATION_SEEDS ?? '1-6').split('-').map(Number);
const SEEDS = Array.from({ length: last - first + 1 }, (_, n) => first + n);

let copyTemplate = () => {};
beforeAll(async () => {
  copyTemplate = await createTemplate();
});

async function run(seed) {
  const { url, drop } = await copyTemplate();
  const world = await simulate(seed, url).finally(drop);
  if (SIMULATION_TRACE) await writeFile(SIMULATION_TRACE, world.trace.join('\n'));
  return world;
}

let lastTrace = [];

it.each(SEEDS)('seed %i breaks no rule', async (seed) => {
  const { broken, trace, counts } = await run(seed);
  if (seed === last) lastTrace = trace;
  expect(broken.slice(0, 10)).toEqual([]);
  expect(counts.request).toBeGreaterThan(10);
});

it('replays a seed exactly', async () => {
  const before = lastTrace.length > 0 ? lastTrace : (await run(last)).trace;
  const { trace } = await run(last);
  const parting = before.findIndex((line, place) => line !== trace[place]);
  expect(trace[parting], `line ${parting + 1}`).toBe(before[parting]);
  expect(trace).toHaveLength(before.length);
});
