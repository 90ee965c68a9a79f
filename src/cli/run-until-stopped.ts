import { onStopSignal } from './interruption.js';

/** Drains on a signal to stop, even one that comes during start-up. */
export async function runUntilStopped(
  start: () => Promise<{ stop(): Promise<void> }>,
  say: (line: string) => void,
  work = 'attempts',
): Promise<never> {
  const signalled = new Promise<void>((resolve) =>
    onStopSignal(() => {
      say(`Stopping once the ${work} under way have ended. Signal again to quit now.`);
      resolve();
    }),
  );
  const running = await start();
  await signalled;
  await running.stop();
  say('Stopped.');
  process.exit(0);
}
