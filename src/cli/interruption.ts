/** npm passes on the Ctrl-C that the terminal has already sent us, so one press can arrive twice. */
const ECHO_MS = 1000;

/** Calls back on the first SIGINT, SIGTERM or SIGHUP, and quits on a second. */
export function onStopSignal(stop: () => void): void {
  let firstAt: number | undefined;
  const onSignal = () => {
    if (firstAt === undefined) stop();
    else if (Date.now() - firstAt > ECHO_MS) process.exit(130);
    firstAt ??= Date.now();
  };
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, onSignal);
}

/** Aborts on a signal to stop, and when nobody reads the output any more. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  const abort = () => controller.abort();
  onStopSignal(abort);
  process.stdout.on('error', abort);
  return controller.signal;
}
