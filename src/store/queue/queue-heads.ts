const QUEUE = 'webhook_id, forced, solo';

/**
 * SQL that opens a statement with `head`: the first delivery of each queue, with its queue and these columns.
 * It hops through the index from one queue to the next, so their lengths cost nothing.
 */
export function withQueueHeads(columns: string): string {
  const first = (after = '') =>
    `select ${QUEUE}, ${columns} from deliveries where stage = 'queued' ${after} order by ${QUEUE}, seq limit 1`;
  return `with recursive head as ((${first()}) union all select next.* from head, lateral (
    ${first(`and (${QUEUE}) > (head.webhook_id, head.forced, head.solo)`)}) next)`;
}
