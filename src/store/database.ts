import { Socket } from 'node:net';
import pg from 'pg';
import { codeOf, messageOf } from '../core/errors.js';

export interface Queryable {
  /** Rows come back with camelCase keys. */
  query<Row = never>(sql: string, values?: unknown[]): Promise<Row[]>;
}

/** The database could not be reached, or went away. Whether a commit under way took effect is unknown. */
export class DatabaseUnavailable extends Error {}

const DEADLOCK = '40P01';
export const isUniqueViolation = (error: unknown) => codeOf(error) === '23505';

/** Connection faults, exhausted resources, shutdown, a standby, or a transaction ended for taking too long. */
const UNAVAILABLE_STATES = /^(08|53|57|58|25006|25P0[34])/;

const STATEMENT_TIMEOUT_MS = 60_000;
/** The server would have cancelled the statement by now, so the connection is dead. */
const SILENCE_MS = STATEMENT_TIMEOUT_MS + 5000;
const GOODBYE_MS = 2000;

const SESSION = `set jit = off; set idle_in_transaction_session_timeout = '5s';
  set statement_timeout = ${STATEMENT_TIMEOUT_MS}`;

/** A client that vanishes halfway through a statement is not idle, and keeps its locks. PostgreSQL 17 can end it. */
const SHORT_TRANSACTIONS = `select set_config('transaction_timeout', '30s', false)
  where current_setting('transaction_timeout', true) is not null`;

/**
 * The hot statements each have one right index, and their tables swing between empty and huge faster than
 * statistics follow. So they are planned once, with the choices that go wrong ruled out.
 */
const FIXED_PLANS = `set plan_cache_mode = force_generic_plan; set enable_seqscan = off;
  set enable_bitmapscan = off; set enable_sort = off`;

const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);

const camelCased = new Map<string, string>();

function camelCase(column: string): string {
  const name = camelCased.get(column) ?? column.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
  camelCased.set(column, name);
  return name;
}

/** Statements that are issued in one tick leave in one write. */
function gatherWrites({ connection: { stream } }: pg.Client): void {
  if (stream.writableCorked > 0) return;
  stream.cork();
  process.nextTick(() => stream.uncork());
}

export interface DatabaseOptions {
  url: string;
  connections: number;
  /** For the statements of the publishing and sending paths only; see FIXED_PLANS. */
  fixedPlans?: boolean;
}

export class Database implements Queryable {
  private readonly pool: pg.Pool;
  private readonly statementNames = new Map<string, string>();
  private readonly sockets = new Set<Socket>();

  constructor(private readonly options: DatabaseOptions) {
    this.pool = new pg.Pool({
      connectionString: options.url,
      application_name: 'hookwright',
      max: options.connections,
      connectionTimeoutMillis: 5000,
      idleTimeoutMillis: 300_000,
      query_timeout: SILENCE_MS,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      stream: () => this.newSocket(),
      pipeline: true,
      types,
      onConnect: async (client) => {
        // A dead connection also fails the statement that is using it, which is where it is dealt with.
        client.on('error', () => {});
        await client.query(
          options.fixedPlans ? `${SESSION}; ${SHORT_TRANSACTIONS}; ${FIXED_PLANS}` : SESSION,
        );
      },
    });
    this.pool.on('error', () => {});
  }

  query<Row = never>(sql: string, values?: unknown[]): Promise<Row[]> {
    return this.withConnection((connection) => connection.query<Row>(sql, values));
  }

  /** `work` runs again after a deadlock. Statements that it issues together share a round trip. */
  transaction<Result>(work: (tx: Queryable) => Promise<Result>): Promise<Result> {
    return this.withConnection(async (tx) => {
      try {
        const [, result] = await Promise.all([tx.query('begin'), work(tx)]);
        await tx.query('commit');
        return result;
      } catch (error) {
        if (!(error instanceof DatabaseUnavailable)) await tx.query('rollback');
        throw error;
      }
    });
  }

  /** Fails the statements under way at once. A frozen server or a half-open connection would leave them waiting. */
  dropConnections(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  async close(): Promise<void> {
    const impatience = setTimeout(() => this.dropConnections(), GOODBYE_MS);
    await this.pool.end().finally(() => clearTimeout(impatience));
  }

  private newSocket(): Socket {
    const socket = new Socket().once('close', () => this.sockets.delete(socket));
    this.sockets.add(socket);
    return socket;
  }

  private async withConnection<Result>(work: (connection: Queryable) => Promise<Result>): Promise<Result> {
    for (let tries = 1; ; tries++) {
      const client = await this.pool.connect().catch((cause) => {
        throw new DatabaseUnavailable(messageOf(cause), { cause });
      });
      let broken = false;
      try {
        return await work({ query: (sql, values) => this.run(client, sql, values) });
      } catch (error) {
        broken = error instanceof DatabaseUnavailable;
        if (codeOf(error) !== DEADLOCK || tries === 3) throw error;
      } finally {
        client.release(broken);
      }
    }
  }

  private async run<Row>(client: pg.PoolClient, text: string, values: unknown[] = []): Promise<Row[]> {
    const name = this.options.fixedPlans ? this.nameOf(text) : undefined;
    gatherWrites(client);
    try {
      const { rows, fields } = await client.query<unknown[]>({ name, text, values, rowMode: 'array' });
      if (rows.length === 0) return [];
      const keys = fields.map((field) => camelCase(field.name));
      return rows.map((row) => {
        const named: Record<string, unknown> = {};
        keys.forEach((key, index) => {
          named[key] = row[index];
        });
        return named as Row;
      });
    } catch (cause) {
      if (cause instanceof pg.DatabaseError && !UNAVAILABLE_STATES.test(cause.code ?? '')) {
        // These two can quote a row, payload included, and errors end up in logs.
        throw Object.assign(cause, { detail: undefined, where: undefined });
      }
      throw new DatabaseUnavailable(messageOf(cause));
    }
  }

  private nameOf(text: string): string {
    const name = this.statementNames.get(text) ?? `s${this.statementNames.size}`;
    this.statementNames.set(text, name);
    return name;
  }
}

/** For statements that always answer with one row. */
export function only<Row>([row]: Row[]): Row {
  if (row === undefined) throw new Error('A statement that must return a row returned none.');
  return row;
}
