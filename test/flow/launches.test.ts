import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { Launches } from '../../src/dispatch/launches.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** Opens that many calls. `endOne` ends the oldest once the clock has moved on. */
function launched(count) {
  const onRoom = vi.fn();
  const launches = new Launches(onRoom);
  const ends = [];
  while (ends.length < count) launches.add(new Promise((end) => ends.push(end)));
  async function endOne(afterMs = 0) {
    vi.advanceTimersByTime(afterMs);
    ends.shift()();
    await vi.advanceTimersByTimeAsync(0);
  }
  return { launches, onRoom, endOne };
}

describe('the calls to Temporal', () => {
  it('hold up nothing while Temporal is prompt', async () => {
    const { launches, endOne } = launched(10);
    await endOne(90);
    expect(launches).toMatchObject({ room: 23, slackMs: 0, restMs: 0 });
  });

  it('leave more slack the slower Temporal is, up to a limit, and none once few are left', async () => {
    const { launches, endOne } = launched(5);
    await endOne(160);
    expect(launches).toMatchObject({ slackMs: 30, restMs: 30 });
    await endOne(5000);
    expect(launches).toMatchObject({ slackMs: 100, restMs: 100 });
    await endOne();
    expect(launches).toMatchObject({ slackMs: 0, restMs: 0 });
  });

  it('rest the gate while they are crowded, and call it when half have ended', async () => {
    const { launches, onRoom, endOne } = launched(32);
    expect(launches).toMatchObject({ room: 0, slackMs: 0, restMs: 50 });
    for (let ended = 0; ended < 15; ended++) await endOne();
    expect(onRoom).not.toHaveBeenCalled();
    await endOne();
    expect(onRoom).toHaveBeenCalledOnce();
    expect(launches.restMs).toBe(0);
  });
});
