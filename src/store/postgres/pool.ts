import { Socket } from 'node:net';
import pg from 'pg';
import { codeOf } from '../../core/errors.js';
import { within } from '../../core/within.js';
import { CONNECTION_OPTIONS, type DatabaseAddress, pinSession, type SessionSettings } from './session.js';
import { TOO_MANY_CONNECTIONS } from './sql-states.js';

const STATEMENT_TIMEOUT_MS = 60_000;
/** The server would have cancelled the statement by now, so the connection is dead. */
const SILENCE_MS = STATEMENT_TIMEOUT_MS + 5000;
const GOODBYE_MS = 2000;
const CONNECT_TIMEOUT_MS = 5000;
const CROWDED_MS = 5000;

const SESSION: SessionSettings = {
  statement_timeout: STATEMENT_TIMEOUT_MS,
  idle_in_transaction_session_timeout: '5s',
};

/**
 * The hot statements each have one right index, and their tables swing between empty and huge faster than
 * statistics follow. So they are planned once, with the choices that go wrong ruled out.
 */
const FIXED_PLANS: SessionSettings = {
  ...SESSION,
  plan_cache_mode: 'force_generic_plan',
  enable_seqscan: 'off',
  enable_bitmapscan: 'off',
  enable_sort: 'off',
  enable_hashjoin: 'off',
  enable_mergejoin: 'off',
  // A client that vanishes halfway through a statement is not idle, and keeps its locks. PostgreSQL 17 can end it.
  transaction_timeout: '30s',
};

const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);

/** A pooler that is full accepts the login, and then keeps the first statement waiting. */
function giveUpWaiting(client: pg.ClientBase): never {
  if (client instanceof pg.Client) client.connection.stream.destroy();
  throw Object.assign(new Error('A new connection was kept waiting'), { code: TOO_MANY_CONNECTIONS });
}

export interface PoolOptions extends DatabaseAddress {
  connections: number;
  /** For the statements of the publishing and sending paths only; see FIXED_PLANS. */
  fixedPlans?: boolean;
}

/** Connections whose sessions are set up as our statements expect. */
export class Pool {
  private readonly pool: pg.Pool;
  private readonly sockets = new Set<Socket>();
  private readonly open = new Set<pg.ClientBase>();
  /** A session that began read-only may stay so after the database has recovered, so it is used only once. */
  private readonly readOnly = new WeakSet<pg.ClientBase>();
  private limitEnds: NodeJS.Timeout | undefined;

  constructor(private readonly options: PoolOptions) {
    this.pool = new pg.Pool({
      ...CONNECTION_OPTIONS,
      connectionString: options.url,
      max: options.connections,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      idleTimeoutMillis: 300_000,
      query_timeout: SILENCE_MS,
      stream: () => this.newSocket(),
      pipeline: true,
      types,
      onConnect: async (client) => {
        // A dead connection also fails the statement that is using it, which is where it is dealt with.
        client.on('error', () => {});
        const pinning = pinSession(client, options.schema, options.fixedPlans ? FIXED_PLANS : SESSION);
        const { isReadOnly } = await within(CONNECT_TIMEOUT_MS, pinning, () => giveUpWaiting(client));
        if (isReadOnly) this.readOnly.add(client);
      },
    });
    this.pool.on('error', () => {});
    this.pool.on('connect', (client) => this.open.add(client));
    this.pool.on('remove', (client) => this.open.delete(client));
  }

  /** When the server will open no more, callers queue for the connections that are open. */
  async acquire(): Promise<pg.PoolClient> {
    for (;;) {
      try {
        return await this.pool.connect();
      } catch (cause) {
        if (codeOf(cause) !== TOO_MANY_CONNECTIONS || this.open.size === 0) throw cause;
        this.limitForAWhile(this.open.size);
      }
    }
  }

  /** Keeps one connection, so that another pool can have some. */
  async makeRoom(): Promise<void> {
    this.limitForAWhile(1);
    while (this.pool.idleCount > 0 && this.pool.totalCount > 1) (await this.pool.connect()).release(true);
  }

  release(client: pg.PoolClient, isBroken: boolean): void {
    client.release(isBroken || this.readOnly.has(client));
  }

  /** Fails the statements under way at once. A frozen server or a half-open connection would leave them waiting. */
  dropConnections(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  async close(): Promise<void> {
    const impatience = setTimeout(() => this.dropConnections(), GOODBYE_MS);
    await this.pool.end().finally(() => clearTimeout(impatience));
  }

  private limitForAWhile(connections: number): void {
    this.pool.options.max = connections;
    clearTimeout(this.limitEnds);
    this.limitEnds = setTimeout(() => {
      this.pool.options.max = this.options.connections;
    }, CROWDED_MS).unref();
  }

  private newSocket(): Socket {
    const socket = new Socket().once('close', () => this.sockets.delete(socket));
    this.sockets.add(socket);
    return socket;
  }
}
