/** Aborts on Ctrl-C, on a request to end, and when nobody reads the output any more. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  const abort = () => controller.abort();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, abort);
  process.stdout.on('error', abort);
  return controller.signal;
}
