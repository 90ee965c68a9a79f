import { Connection } from '@temporalio/client';
import { loadClientConnectConfig } from '@temporalio/envconfig';
import type { NativeConnection } from '@temporalio/worker';
import { explain, messageOf, SetupError } from '../core/errors.js';
import type { Settings } from './settings.js';

const PROBE_TIMEOUT_MS = 1000;
const PROBE_KEPT_MS = 1000;

const unusable = (error: unknown) =>
  new SetupError(`The TEMPORAL_ settings cannot be used: ${messageOf(error)}`);

export function unreachable(address: string | undefined, error: unknown, wasRefused: boolean): SetupError {
  const suspects = wasRefused ? 'TEMPORAL_API_KEY' : 'TEMPORAL_ADDRESS and TEMPORAL_TLS*';
  return new SetupError(`Temporal at ${address} cannot be used (${explain(error)}). Check ${suspects}.`);
}

/** The address, TLS and API key, read by the SDK from its own variables. */
export function connectionOptionsOf({ environment }: Pick<Settings, 'environment'>) {
  const has = (part: string) =>
    ['PATH', 'DATA'].some((form) => `TEMPORAL_TLS_CLIENT_${part}_${form}` in environment);
  // The SDK would drop the half that it was given, and connect without.
  if (has('CERT') !== has('KEY'))
    throw new SetupError('TEMPORAL_TLS_CLIENT_CERT_* and TEMPORAL_TLS_CLIENT_KEY_* must be set together.');
  try {
    return loadClientConnectConfig({ disableFile: true, overrideEnvVars: environment }).connectionOptions;
  } catch (error) {
    throw unusable(error);
  }
}

/** Without a setting, the UI is taken to be where Temporal's development server has it. */
export function workflowUrlMaker(settings: Settings): (workflowId: string) => string {
  const ui =
    settings.HOOKWRIGHT_TEMPORAL_UI_URL ?? `http://${settings.TEMPORAL_ADDRESS.replace(/:\d+$/, '')}:8233`;
  const workflows = `${ui}/namespaces/${encodeURIComponent(settings.TEMPORAL_NAMESPACE)}/workflows`;
  return (workflowId) => `${workflows}/${encodeURIComponent(workflowId)}`;
}

/** For asking how things stand: it reports a failure at once instead of trying again. */
export function lazyConnection(environment: Settings['environment']): Connection {
  const options = connectionOptionsOf({ environment });
  try {
    return Connection.lazy({
      ...options,
      interceptors: [],
      channelArgs: { 'grpc.max_reconnect_backoff_ms': 1000, 'grpc.enable_http_proxy': 0 },
    });
  } catch (error) {
    throw unusable(error);
  }
}

/** The SDK tracks deadlines in a way that slows every promise on Node 20, so that is off while no call has one. */
export function untrackDeadlines(connection: Connection | NativeConnection): void {
  const withDeadline = connection.withDeadline.bind(connection);
  let calls = 0;
  connection.withDeadline = (deadline, call) => {
    calls++;
    return withDeadline(deadline, call).finally(() => {
      if (--calls === 0) connection.callContextStorage.disable();
    });
  };
}

export function createTemporalProbe({ environment }: Settings) {
  const connection = lazyConnection(environment);
  untrackDeadlines(connection);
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
