import { join, resolve } from 'node:path';
import { Connection } from '@temporalio/client';
import { makePrivateFolder } from './files.js';
import { freePort, LOOPBACK, requirePort } from './ports.js';
import {
  endPreviousServer,
  type Progress,
  retryStart,
  type ServerKind,
  type ServerProcess,
  startServer,
} from './server-process.js';
import { findTemporalBinary } from './temporal-binary.js';

const TEMPORAL: ServerKind = { name: 'Temporal', stopSignal: 'SIGINT' };
const USUAL_PORT = 7233;
const USUAL_UI_PORT = 8233;
const LOST_PORT_RACE = /address already in use|can't set \w+ port/i;
const START_TRIES = 5;
const UNTHROTTLED = 1_000_000;
const DYNAMIC_CONFIG = {
  // By default a timer is never due less than a second from now.
  'history.timerProcessorMaxTimeShift': '10ms',
  'system.enableEagerWorkflowStart': true,
  'system.forceSearchAttributesCacheRefreshOnRead': true,
  'frontend.rps': UNTHROTTLED,
  'frontend.namespaceRPS': UNTHROTTLED,
  'frontend.namespaceRPS.visibility': UNTHROTTLED,
  'frontend.persistenceMaxQPS': UNTHROTTLED,
  'history.rps': UNTHROTTLED,
  'history.persistenceMaxQPS': UNTHROTTLED,
  'matching.rps': UNTHROTTLED,
  'matching.persistenceMaxQPS': UNTHROTTLED,
  'system.visibilityPersistenceMaxReadQPS': UNTHROTTLED,
  'system.visibilityPersistenceMaxWriteQPS': UNTHROTTLED,
};
/** Nothing else is passed on: the caller's TEMPORAL_* settings describe some other server. */
const ENVIRONMENT = { TEMPORAL_VERSION_CHECK_DISABLED: '1', GOGC: '400', GOMEMLIMIT: '2GiB' };

export interface TemporalOptions {
  dataDir: string;
  binary?: string;
  port?: number;
  namespace?: string;
  ui?: boolean;
  progress?: Progress;
}

export interface EmbeddedTemporal extends ServerProcess {
  address: string;
  port: number;
  uiUrl: string | undefined;
}

export async function startTemporal(options: TemporalOptions): Promise<EmbeddedTemporal> {
  const { namespace = 'default', ui = true, progress } = options;
  const command = await findTemporalBinary('server', { path: options.binary, progress });
  const folder = resolve(options.dataDir, 'temporal');
  await makePrivateFolder(folder);
  await endPreviousServer(folder, TEMPORAL, progress);
  if (options.port) await requirePort(options.port, TEMPORAL.name);

  progress?.('Starting Temporal');
  return retryStart(LOST_PORT_RACE, START_TRIES, async () => {
    const port = options.port || (await freePort(ui ? USUAL_PORT : undefined));
    const uiPort = ui ? await freePort(port === USUAL_UI_PORT ? undefined : USUAL_UI_PORT) : undefined;
    const address = `${LOOPBACK}:${port}`;
    const server = await startServer(folder, TEMPORAL, {
      command,
      args: serverArguments(folder, namespace, port, uiPort),
      env: { ...ENVIRONMENT, HOME: folder },
      // The banner shows that the answer comes from this server, not from one that won the port.
      isReady: ({ log }) => /Server: +\S+:\d+/.test(log) && servesNamespace(address, namespace),
    });
    return { ...server, address, port, uiUrl: uiPort ? `http://${LOOPBACK}:${uiPort}` : undefined };
  });
}

function serverArguments(folder: string, namespace: string, port: number, uiPort?: number): string[] {
  return [
    'server',
    'start-dev',
    `--db-filename=${join(folder, 'temporal.db')}`,
    '--sqlite-pragma=journal_mode=WAL',
    '--sqlite-pragma=synchronous=NORMAL',
    `--ip=${LOOPBACK}`,
    `--port=${port}`,
    `--namespace=${namespace}`,
    '--log-level=warn',
    ...(uiPort ? [`--ui-port=${uiPort}`, '--ui-disable-news-fetch'] : ['--headless']),
    ...Object.entries(DYNAMIC_CONFIG).map(
      ([key, value]) => `--dynamic-config-value=${key}=${JSON.stringify(value)}`,
    ),
  ];
}

async function servesNamespace(address: string, namespace: string): Promise<boolean> {
  const connection = Connection.lazy({ address, interceptors: [] });
  try {
    await connection.withDeadline(Date.now() + 5000, () =>
      connection.workflowService.describeTaskQueue({
        namespace,
        taskQueue: { name: 'readiness' },
        taskQueueType: 1,
      }),
    );
    return true;
  } catch {
    return false;
  } finally {
    await connection.close();
  }
}
