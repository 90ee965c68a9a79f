import { setTimeout as sleep } from 'node:timers/promises';
import { type ConnectionLike, isGrpcServiceError } from '@temporalio/client';
import { messageOf, SetupError } from '../core/errors.js';
import { SEARCH_ATTRIBUTES } from '../core/workflow-contract.js';

const GRPC = {
  invalidArgument: 3,
  notFound: 5,
  alreadyExists: 6,
  denied: 7,
  unimplemented: 12,
  unauthenticated: 16,
};
const KEYWORD = 2;
const CACHE_REFRESH_MS = 10_000;
const RECHECK_MS = 200;

type Connection = Pick<ConnectionLike, 'workflowService' | 'operatorService'>;

function grpcCodeOf(error: unknown): number | undefined {
  if (isGrpcServiceError(error)) return error.code;
  return error instanceof Error ? grpcCodeOf(error.cause) : undefined;
}

export const isRefusal = (error: unknown) =>
  [GRPC.denied, GRPC.unimplemented, GRPC.unauthenticated].includes(grpcCodeOf(error) ?? 0);

export async function missingSearchAttributes(connection: Connection, namespace: string): Promise<string[]> {
  const missing: string[] = [];
  for (const name of Object.values(SEARCH_ATTRIBUTES)) {
    if (!(await canSearchBy(connection, namespace, name))) missing.push(name);
  }
  return missing;
}

export async function addSearchAttributes(connection: Connection, namespace: string): Promise<void> {
  const missing = await missingSearchAttributes(connection, namespace);
  if (missing.length === 0) return;
  await register(connection, namespace, missing);
  // Temporal refuses to start a workflow with them until its cache has caught up. Past this wait, the dispatcher retries.
  const giveUpAt = performance.now() + CACHE_REFRESH_MS;
  while (performance.now() < giveUpAt && (await missingSearchAttributes(connection, namespace)).length > 0) {
    await sleep(RECHECK_MS);
  }
}

async function register(connection: Connection, namespace: string, missing: string[]): Promise<void> {
  const searchAttributes = Object.fromEntries(missing.map((name) => [name, KEYWORD]));
  try {
    await connection.operatorService.addSearchAttributes({ namespace, searchAttributes });
  } catch (error) {
    if (grpcCodeOf(error) === GRPC.alreadyExists) return;
    if (!isRefusal(error) && grpcCodeOf(error) !== GRPC.invalidArgument) throw error;
    throw new SetupError(
      `Temporal would not let us register our search attributes (${messageOf(error)}). ` +
        `Have an administrator run:\n${searchAttributeCommands(namespace, missing)}`,
    );
  }
}

export function searchAttributeCommands(namespace: string, names: string[]): string {
  return (
    `  temporal operator search-attribute create --namespace ${namespace} ` +
    `${names.map((name) => `--name ${name} --type Keyword`).join(' ')}\n` +
    `or, on Temporal Cloud:\n  tcld namespace search-attributes add --namespace ${namespace} ` +
    names.map((name) => `--search-attribute ${name}=Keyword`).join(' ')
  );
}

/** By a query, because Temporal Cloud lets no worker list the attributes. */
async function canSearchBy(connection: Connection, namespace: string, name: string): Promise<boolean> {
  try {
    await connection.workflowService.countWorkflowExecutions({ namespace, query: `${name} = 'none'` });
    return true;
  } catch (error) {
    const code = grpcCodeOf(error);
    if (code === GRPC.invalidArgument || code === GRPC.unimplemented) return false;
    if (code === GRPC.notFound) {
      throw new SetupError(
        `Temporal has no namespace named ${namespace}. Set TEMPORAL_NAMESPACE, or run:\n` +
          `  temporal operator namespace create --namespace ${namespace}`,
      );
    }
    if (!isRefusal(error)) throw error;
    throw new SetupError(
      `Temporal refuses us the namespace ${namespace}. Check TEMPORAL_API_KEY or TEMPORAL_TLS_*.`,
    );
  }
}
