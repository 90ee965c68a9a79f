/** npm passes on the Ctrl-C that the terminal has already sent us, so one press can arrive twice. */
const ECHO_MS = 1000;

/** Drains on the first SIGINT, SIGTERM or SIGHUP, even one that comes during start-up, and quits on a second. */
export async function runUntilStopped(
  start: () => Promise<{ stop(): Promise<void> }>,
  say: (line: string) => void,
): Promise<never> {
  let firstAt: number | undefined;
  const signalled = new Promise<void>((resolve) => {
    const onSignal = () => {
      if (firstAt === undefined)
        say('Stopping once the attempts under way have ended. Signal again to quit now.');
      else if (Date.now() - firstAt > ECHO_MS) process.exit(130);
      firstAt ??= Date.now();
      resolve();
    };
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, onSignal);
  });
  const running = await start();
  await signalled;
  await running.stop();
  say('Stopped.');
  process.exit(0);
}
