import { digestOf } from '../../core/digest.js';
import type { Webhook } from '../../core/webhook.js';
import type { Queryable } from '../postgres/database.js';

export type LockSource = Pick<
  Webhook,
  'id' | 'url' | 'status' | 'rateLimit' | 'maxConcurrency' | 'options'
> & {
  isAtAddress: boolean;
};

const addressOf = (url: string) => `regexp_replace(split_part(${url}, '?', 1), '//[^/@]*@', '//')`;

/** A digest, since a path may hold a token. */
export function addressDigest(url: string): string {
  const { origin, pathname } = new URL(url);
  return digestOf(origin, pathname);
}

/**
 * The tenant's other webhooks at or moved from this address, whatever their user name and query, and those that a
 * subscriber deleted while they were locked. A deleted one counts as PAUSED if the operator had paused it.
 */
export function lockSourcesOf(db: Queryable, { id, tenant, url }: Webhook): Promise<LockSource[]> {
  return db.query<LockSource>(
    `select id, url, rate_limit, max_concurrency, options, is_at_address,
       case when status <> 'DELETED' then status
         when (options #>> '{locks,bequest,isPaused}')::boolean then 'PAUSED' else 'ACTIVE' end as status
     from webhooks, lateral (select ${addressOf('url')} = ${addressOf('$3')}
       or (options #> '{locks,formerAddresses}')::jsonb ? $4 as is_at_address) compared
     where tenant = $2 and id <> $1 and case when status <> 'DELETED' then is_at_address
       else (options #>> '{locks,bequest,until}')::timestamptz > now() end
     order by seq desc`,
    [id, tenant, url, addressDigest(url)],
  );
}
