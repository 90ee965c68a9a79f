import pg from 'pg';
import { SetupError } from '../core/errors.js';
import { connectionFailure, keepsSessions, Unreachable } from '../store/postgres/connect.js';
import { CONNECTION_OPTIONS, pinSession } from '../store/postgres/session.js';
import { CHANNEL } from './schema.js';

const SETTING = 'HOOKWRIGHT_OUTBOX_URL';
const CONNECT_TIMEOUT_MS = 10_000;
const STATEMENT_TIMEOUT_MS = 20_000;
/** A relay that is frozen or cut off for this long loses its connection, and with it the lock. */
export const SILENCE_MS = 15_000;

const SESSION = {
  statement_timeout: STATEMENT_TIMEOUT_MS,
  idle_session_timeout: SILENCE_MS,
  // PostgreSQL 12 and 13 lack that setting, but these find a host that has gone.
  tcp_user_timeout: SILENCE_MS,
  tcp_keepalives_idle: 5,
  tcp_keepalives_interval: 2,
  // A delete that a crash undoes only has a row sent again.
  synchronous_commit: 'off',
  // Makes a policy that would hide rows from the relay an error.
  row_security: 'off',
  // The table goes from empty to huge and back, so its statistics mislead.
  enable_seqscan: 'off',
  enable_bitmapscan: 'off',
};

const INSPECT = `
  select outbox is not null and refused is not null as "hasTables",
    (select format_type(atttypid, null) from pg_attribute where attrelid = outbox and attname = 'data') as "dataType",
    has_table_privilege(outbox, 'select') and has_table_privilege(outbox, 'delete')
      and has_table_privilege(refused, 'select') and has_table_privilege(refused, 'insert') as "isPermitted",
    current_setting('server_encoding') as encoding
  from to_regclass('hookwright_outbox') outbox, to_regclass('hookwright_outbox_refused') refused`;

interface Inspection {
  hasTables: boolean;
  dataType: string | null;
  isPermitted: boolean | null;
  encoding: string;
}

/**
 * The relay's one connection to the publisher's database. It is never replaced under work in hand: after a
 * failover, a row's number may belong to another row.
 */
export class Session {
  isOpen = true;
  encoding = '';
  private latest: Promise<unknown> = Promise.resolve();

  private constructor(private readonly client: pg.Client) {
    client.on('error', () => this.close());
  }

  static async open(url: string, onCommit: () => void): Promise<Session> {
    const client = new pg.Client({
      ...CONNECTION_OPTIONS,
      application_name: 'hookwright relay',
      connectionString: url,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: STATEMENT_TIMEOUT_MS + 5000,
    });
    const session = new Session(client.on('notification', onCommit));
    try {
      await client.connect();
      await session.prepare(url);
      return session;
    } catch (error) {
      session.close();
      throw error instanceof SetupError ? error : connectionFailure(url, error, SETTING);
    }
  }

  /** Statements take turns, each in a transaction of its own. */
  query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]> {
    const rows = this.latest.then(() =>
      this.client.query<Row>(text, values).then(
        (result) => result.rows,
        (error) => {
          // Without the server's answer, nothing is known of the connection.
          if (!(error instanceof pg.DatabaseError)) this.close();
          throw error;
        },
      ),
    );
    this.latest = rows.catch(() => {});
    return rows;
  }

  close(): void {
    this.isOpen = false;
    this.client.end().catch(() => {});
  }

  private async prepare(url: string): Promise<void> {
    // Before any setting is made, which such a pooler would leave on the publisher's own connections.
    if (!(await keepsSessions(url, this.client, SETTING))) {
      throw new SetupError(
        `${SETTING} leads to a pooler that shares server connections between clients. The relay needs LISTEN ` +
          'and a session lock: connect directly, or use session mode.',
      );
    }
    const { isReadOnly } = await pinSession(this.client, undefined, SESSION);
    if (isReadOnly) throw new Unreachable(`The database in ${SETTING} is read-only. It must be the primary.`);
    const [found] = await this.query<Inspection>(INSPECT);
    if (!found?.hasTables) {
      throw new SetupError(
        `The database in ${SETTING} lacks hookwright_outbox or hookwright_outbox_refused on its search_path. ` +
          'Create them with the SQL from: hookwright relay --print-schema',
      );
    }
    if (found.dataType !== 'json') {
      throw new SetupError(
        `hookwright_outbox.data is ${found.dataType ?? 'missing'}. It must be json, which keeps an event’s bytes.`,
      );
    }
    if (!found.isPermitted) {
      throw new SetupError(
        `The user in ${SETTING} needs select and delete on hookwright_outbox, and select and insert on ` +
          'hookwright_outbox_refused.',
      );
    }
    this.encoding = found.encoding;
    await this.query(`listen ${CHANNEL}`);
  }
}
