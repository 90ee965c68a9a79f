import pg from 'pg';
import { digestOf } from '../../core/digest.js';
import { codeOf, messageOf } from '../../core/errors.js';
import { Pool, type PoolOptions } from './pool.js';
import { DEADLOCK, UNIQUE_VIOLATION } from './sql-states.js';

export interface Queryable {
  /** Rows come back with camelCase keys. */
  query<Row = never>(sql: string, values?: unknown[]): Promise<Row[]>;
}

export interface Transaction extends Queryable {
  /** Commits in the same round trip as these statements, which must all have been issued. Nothing may follow. */
  commitWith<Result>(statements: Promise<Result>): Promise<Result>;
}

/** The database cannot be reached or cannot work. Whether a commit under way took effect is unknown. */
export class DatabaseUnavailable extends Error {
  constructor(
    message: string,
    /** PostgreSQL's SQLSTATE, or the socket's error code. */
    readonly code?: string,
  ) {
    super(message);
  }
}

export const isUniqueViolation = (error: unknown) => codeOf(error) === UNIQUE_VIOLATION;

/** A newer version has added a column to a table since `select *` was prepared on this connection. */
const isStalePlan = (error: unknown) =>
  error instanceof pg.DatabaseError && error.routine === 'RevalidateCachedQuery';

/** Connection faults, exhausted resources, shutdown, a standby, or a transaction ended for taking too long. */
const UNAVAILABLE_STATES = /^(08|53|57|58|25006|25P0[34])/;

export const camelCase = (column: string) =>
  column.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

interface Statement {
  /** Its settings are inherited, since node-postgres is slow to copy an object's own. */
  config: pg.QueryArrayConfig;
  shape?: ReturnType<typeof shapeOf>;
}

/** Rows are copies of a blank one, since an object that is built key by key becomes a slow dictionary. */
function shapeOf(fields: pg.FieldDef[]) {
  const keys = fields.map(({ name }) => camelCase(name));
  return { keys, blank: Object.fromEntries<unknown>(keys.map((key) => [key, null])) };
}

/** Statements that are issued in one tick leave in one write. */
function gatherWrites({ connection: { stream } }: pg.Client): void {
  if (stream.writableCorked > 0) return;
  stream.cork();
  process.nextTick(() => stream.uncork());
}

export interface DatabaseOptions extends PoolOptions {
  onUnavailable?(error: DatabaseUnavailable): void;
}

export class Database implements Queryable {
  readonly pool: Pool;
  private readonly statements = new Map<string, Statement>();

  constructor(private readonly options: DatabaseOptions) {
    this.pool = new Pool(options);
  }

  query<Row = never>(sql: string, values?: unknown[]): Promise<Row[]> {
    return this.withConnection((connection) => connection.query<Row>(sql, values));
  }

  /** `work` runs again after a deadlock. Statements that it issues together share a round trip. */
  transaction<Result>(work: (tx: Transaction) => Promise<Result>): Promise<Result> {
    return this.withConnection(async (tx) => {
      let commit: Promise<unknown> | undefined;
      const commitWith: Transaction['commitWith'] = async (statements) => {
        commit = tx.query('commit');
        return (await Promise.all([statements, commit]))[0];
      };
      try {
        const [, result] = await Promise.all([tx.query('begin'), work({ ...tx, commitWith })]);
        await (commit ?? tx.query('commit'));
        return result;
      } catch (error) {
        if (!(error instanceof DatabaseUnavailable)) await tx.query('rollback');
        throw error;
      }
    });
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private async withConnection<Result>(work: (connection: Queryable) => Promise<Result>): Promise<Result> {
    for (let tries = 1; ; tries++) {
      const client = await this.pool.acquire().catch((cause) => {
        throw this.unavailable(cause);
      });
      let broken = false;
      try {
        return await work({ query: (sql, values) => this.run(client, sql, values) });
      } catch (error) {
        const isStale = isStalePlan(error);
        broken = isStale || error instanceof DatabaseUnavailable;
        if (!isStale && (codeOf(error) !== DEADLOCK || tries >= 3)) throw error;
      } finally {
        this.pool.release(client, broken);
      }
    }
  }

  private unavailable(cause: unknown): DatabaseUnavailable {
    const error = new DatabaseUnavailable(messageOf(cause), codeOf(cause));
    this.options.onUnavailable?.(error);
    return error;
  }

  private async run<Row>(client: pg.PoolClient, text: string, values: unknown[] = []): Promise<Row[]> {
    const statement = this.statementOf(text);
    gatherWrites(client);
    try {
      const { rows, fields } = await client.query<unknown[]>(statement.config, values);
      if (rows.length === 0) return [];
      // Another connection may have prepared it before a newer version added a column.
      if (statement.shape?.keys.length !== fields.length) statement.shape = shapeOf(fields);
      const { keys, blank } = statement.shape;
      return rows.map((row) => {
        const named = { ...blank };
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
      throw this.unavailable(cause);
    }
  }

  /** A prepared one is named by its text, so that not even a pooler can make one name stand for two statements. */
  private statementOf(text: string): Statement {
    if (!this.options.fixedPlans) return { config: { text, rowMode: 'array' } };
    const statement = this.statements.get(text) ?? {
      config: Object.create({ name: digestOf(text).slice(0, 16), text, rowMode: 'array' }),
    };
    this.statements.set(text, statement);
    return statement;
  }
}

/** For statements that always answer with one row. */
export function only<Row>([row]: Row[]): Row {
  if (row === undefined) throw new Error('A statement that must return a row returned none.');
  return row;
}
