import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startDev } from '../../app/dev.js';
import { createLogger } from '../../app/logger.js';
import { Hookwright } from '../../client/index.js';
import { EXIT, Failure } from '../failure.js';
import { interruption } from '../interruption.js';
import { remark } from '../output.js';
import { type Outcome, play } from './play.js';
import { report } from './report.js';
import { SCENARIOS } from './scenarios.js';

export async function runDemo(): Promise<void> {
  const signal = interruption();
  const folder = await mkdtemp(join(tmpdir(), 'hookwright-demo-'));
  try {
    report(await playAll(folder, signal));
  } catch (error) {
    throw signal.aborted ? new Failure('The demo was interrupted.', EXIT.interrupted) : error;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function playAll(folder: string, signal: AbortSignal): Promise<Outcome[]> {
  // No other setting is passed on: DATABASE_URL and its like may point at a real installation.
  const { HOOKWRIGHT_TEMPORAL_BIN } = process.env;
  const environment = { HOOKWRIGHT_TEMPORAL_BIN, HOOKWRIGHT_DATA_DIR: folder, PORT: '0' };
  const dev = await startDev(environment, createLogger('error', 'readable'), remark);
  try {
    signal.throwIfAborted();
    remark('Sending a sample through each profile');
    const client = new Hookwright({ url: dev.url, key: dev.adminKey });
    const plays = SCENARIOS.map((scenario, index) => play(client, scenario, `demo-${index + 1}`, signal));
    // Each gets to clear up before the engine stops, even if another has thrown.
    await Promise.allSettled(plays);
    return await Promise.all(plays);
  } finally {
    await dev.stop();
  }
}
