import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { vi } from 'vitest';

const START = Date.UTC(2030, 0, 1);
const realImmediate = setImmediate;

/** Lets every promise that can settle do so. */
export const settle = () => new Promise((resolve) => realImmediate(resolve));
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
/** What a dead process gets for an answer. */
export const never = () => new Promise(() => {});

/** Mulberry32. */
function generator(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** Takes over the process's time and chance until `leave`, and keeps the trace of one run. */
export function enterWorld(seed) {
  const random = generator(seed);
  const between = (least, most) => least + Math.floor(random() * (most - least + 1));
  const hex = (length) => Array.from({ length }, () => between(0, 15).toString(16)).join('');
  const real = { random: Math.random, randomUUID: crypto.randomUUID };

  vi.useFakeTimers({
    now: START,
    toFake: ['Date', 'performance', 'setTimeout', 'clearTimeout', 'setImmediate', 'clearImmediate'],
  });
  Math.random = random;
  crypto.randomUUID = () => `${hex(8)}-${hex(4)}-4${hex(3)}-8${hex(3)}-${hex(12)}`;
  syncBuiltinESMExports();

  const world = {
    trace: [],
    broken: [],
    /** How often each kind of thing happened, which shows what a set of seeds has reached. */
    counts: {},
    hasFaults: false,
    between,
    chance: (odds) => random() < odds,
    pick: (items) => items[between(0, items.length - 1)],

    /** Returns its place in the trace, which orders what happens within one millisecond. */
    note(what, details = '') {
      world.counts[what] = (world.counts[what] ?? 0) + 1;
      return world.trace.push(`${Date.now() - START} ${what} ${details}`);
    },
    fault: (what, odds) => world.hasFaults && world.chance(odds) && world.note(what) > 0,
    /** Throwing would not do, since the engine catches errors and carries on. */
    check(holds, rule, details) {
      if (!holds) world.broken.push(`${rule}: ${details}`) && world.note('BROKEN', `${rule}: ${details}`);
    },
    advanceClock: () => vi.advanceTimersToNextTimer(),
    leave() {
      vi.useRealTimers();
      Math.random = real.random;
      crypto.randomUUID = real.randomUUID;
      syncBuiltinESMExports();
    },
  };
  return world;
}
