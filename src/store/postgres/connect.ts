import pg from 'pg';
import { codeOf, messageOf, SetupError } from '../../core/errors.js';
import { CONNECTION_OPTIONS } from './session.js';
import { TOO_MANY_CONNECTIONS } from './sql-states.js';

const CONNECT_TIMEOUT_MS = 10_000;
const ENCODING_HINT = 'percent-encode any of / ? # % @ in the user and password, as %2F %3F %23 %25 %40';

/** `setting` is the variable that holds the URL. */
const remedies = (setting: string): [cause: RegExp, remedy: string][] => [
  [/^28P01|password must be/, `Check the user and password in ${setting}, and ${ENCODING_HINT}.`],
  [/^3D000/, `Create the database, or name another in ${setting}.`],
  [/^ERR_TLS_CERT_ALTNAME/, `In ${setting}, use the host name that the certificate is for.`],
  [
    /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/,
    'Every sslmode from prefer up checks the certificate. For a private authority, add ' +
      `sslrootcert=/path/to/ca.pem to ${setting}.`,
  ],
  [/does not support SSL/, `Turn TLS on at the server, or put sslmode=disable in ${setting}.`],
  [
    /pg_hba.*(no encryption|SSL off)|SSL required/,
    `Add sslmode=verify-full to ${setting}, or allow this host in pg_hba.conf.`,
  ],
];

/** A failure to connect that may pass by itself. */
export class Unreachable extends SetupError {}

/** Why node-postgres cannot use the URL. It never quotes the URL, which holds a password. */
export function databaseUrlProblem(url: string): string | undefined {
  const hosts = /^[^/]*\/\/(?:[^/?#]*@)?([^/?#]*)/.exec(url)?.[1] ?? '';
  const manyHosts = 'names several hosts: give one, such as the address that follows the primary';
  if (hosts.includes(',') && !hasStrayAt(url)) return manyHosts;
  try {
    const { host } = new pg.Client({ connectionString: withExplicitSslMode(url) });
    return host.includes(',') && !host.startsWith('/') && !hasStrayAt(url) ? manyHosts : undefined;
  } catch (error) {
    if (error instanceof URIError || codeOf(error) === 'ERR_INVALID_URL')
      return `is not a valid URL: check its host and port, and ${ENCODING_HINT}`;
    return `cannot be used: ${messageOf(error)}`;
  }
}

/** node-postgres reads these modes as `verify-full`, and warns at length that its next version will not. */
export function withExplicitSslMode(url: string): string {
  if (/[?&]uselibpqcompat=true/.test(url)) return url;
  return url.replace(/(?<=[?&]sslmode=)(prefer|require|verify-ca)(?=&|$)/, 'verify-full');
}

/** An @ past the host suggests that part of a password has been read as the host or the database. */
const hasStrayAt = (url: string) => /^[^/]*\/\/[^/?#]*(\/[^?]*|\?[^=]*|#.*)@/.test(url);

export function connectionFailure(url: string, error: unknown, setting = 'DATABASE_URL'): SetupError {
  if (hasStrayAt(url)) return new SetupError(`PostgreSQL cannot be used. In ${setting}, ${ENCODING_HINT}.`);
  const failure = `PostgreSQL cannot be reached (${messageOf(error)}).`;
  if (codeOf(error) === TOO_MANY_CONNECTIONS)
    return new Unreachable(
      `${failure} Close other connections to the server in ${setting}, or raise its limit.`,
    );
  const cause = `${codeOf(error)} ${messageOf(error)}`;
  const remedy = remedies(setting).find(([pattern]) => pattern.test(cause))?.[1];
  return remedy ? new SetupError(`${failure} ${remedy}`) : new Unreachable(`${failure} Check ${setting}.`);
}

/** A connection for setting up, outside the pools. */
export async function withClient<Result>(
  url: string,
  work: (client: pg.Client) => Promise<Result>,
  setting?: string,
) {
  const client = new pg.Client({
    ...CONNECTION_OPTIONS,
    connectionString: url,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
  });
  // A lost connection also fails the statement under way, which reports it.
  client.on('error', () => {});
  await client.connect().catch((error) => {
    throw connectionFailure(url, error, setting);
  });
  try {
    return await work(client);
  } finally {
    await client.end();
  }
}

/**
 * Behind a pooler, a client's key is not its server's process id. In session mode each client still keeps a server
 * process to itself, which in the other modes two clients that take turns cannot.
 */
export async function keepsSessions(url: string, client: pg.Client, setting?: string): Promise<boolean> {
  const pidOf = async (asking: pg.Client) =>
    (await asking.query<{ pid: number }>('select pg_backend_pid() as pid')).rows[0]?.pid;
  const pid = await pidOf(client);
  if ('processID' in client && client.processID === pid) return true;
  return withClient(
    url,
    async (other) => {
      const [again, others, othersAgain, last] = [
        await pidOf(client),
        await pidOf(other),
        await pidOf(other),
        await pidOf(client),
      ];
      return again === pid && last === pid && others !== pid && othersAgain === others;
    },
    setting,
  );
}
