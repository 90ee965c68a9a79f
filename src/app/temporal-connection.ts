import { Connection } from '@temporalio/client';
import { loadClientConnectConfig } from '@temporalio/envconfig';
import { messageOf, SetupError } from '../core/errors.js';
import type { Settings } from './settings.js';

const PROBE_TIMEOUT_MS = 1000;
const PROBE_KEPT_MS = 1000;

/** The address, TLS and API key, read by the SDK from its own variables. */
export function connectionOptionsOf({ environment }: Settings) {
  try {
    return loadClientConnectConfig({ disableFile: true, overrideEnvVars: environment }).connectionOptions;
  } catch (error) {
    throw new SetupError(`The TEMPORAL_ settings cannot be used: ${messageOf(error)}`);
  }
}

/** Without a setting, the UI is taken to be where Temporal's development server has it. */
export function workflowUrlMaker(settings: Settings): (workflowId: string) => string {
  const ui =
    settings.HOOKWRIGHT_TEMPORAL_UI_URL ?? `http://${settings.TEMPORAL_ADDRESS.replace(/:\d+$/, '')}:8233`;
  const workflows = `${ui}/namespaces/${encodeURIComponent(settings.TEMPORAL_NAMESPACE)}/workflows`;
  return (workflowId) => `${workflows}/${encodeURIComponent(workflowId)}`;
}

export function createTemporalProbe(settings: Settings) {
  const connection = Connection.lazy({
    ...connectionOptionsOf(settings),
    interceptors: [],
    channelArgs: { 'grpc.max_reconnect_backoff_ms': 1000, 'grpc.enable_http_proxy': 0 },
  });
  let latest = { at: -Infinity, answer: Promise.resolve(false) };
  return {
    isUp(): Promise<boolean> {
      if (performance.now() - latest.at > PROBE_KEPT_MS) {
        const asked = connection.withDeadline(Date.now() + PROBE_TIMEOUT_MS, () =>
          connection.workflowService.getSystemInfo({}),
        );
        latest = { at: performance.now(), answer: asked.then(Boolean, () => false) };
      }
      return latest.answer;
    },
    close: () => connection.close(),
  };
}
