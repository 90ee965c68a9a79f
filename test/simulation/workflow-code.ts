import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const { outputFiles } = buildSync({
  entryPoints: [fileURLToPath(new URL('../../workflows/index.ts', import.meta.url))],
  external: ['@temporalio/workflow'],
  bundle: true,
  format: 'cjs',
  write: false,
});
const load = new Function('module', 'require', outputFiles[0].text);

/** Runs the real code of workflows/ on a stand-in for Temporal's SDK. `host` is its way out. */
export function runWorkflow({ workflowId, type, args }, host) {
  const activities = () =>
    new Proxy(
      {},
      {
        get:
          (_, name) =>
          (...values) =>
            host.runActivity(name, values),
      },
    );
  let recheck = () => {};
  const sdk = {
    proxyActivities: activities,
    proxyLocalActivities: activities,
    defineSignal: (name) => name,
    setHandler: (_, handler) =>
      host.onSignal(() => {
        handler();
        recheck();
      }),
    condition: (isMet, ms, options) =>
      new Promise((resolve) => {
        host.keep(options);
        const timer = ms === undefined ? undefined : setTimeout(resolve, ms + host.timerLag());
        recheck = () => isMet() && resolve(clearTimeout(timer));
        recheck();
      }),
    // Histories stay short, so no run continues as new.
    workflowInfo: () => ({ workflowId, historyLength: 0 }),
    setCurrentDetails: host.keep,
    upsertSearchAttributes: host.keep,
    isCancellation: () => false,
    ApplicationFailure: { nonRetryable: (message) => new Error(message) },
  };
  const module = { exports: {} };
  load(module, () => sdk);
  return module.exports[type](...args);
}
