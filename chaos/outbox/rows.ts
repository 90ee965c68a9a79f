import { dataOf } from '../events.js';

const TYPES = ['payment.paid', 'payment.paid', 'refund.created', 'audit.noted'];
const MIB = 1024 * 1024;
const DAY_MS = 86_400_000;

/** What jsonb, a careless escape or a change of encoding would not leave as it is. */
const AWKWARD = `\r\n\t"twice":1, "twice" : -0.0,"half":"\\ud83d","raw":"\u2028\ufeff\u007f e\u0301 '$1' \\\\ \\"",\n`;

/** An event type whose schema no row satisfies. */
export const STRICT_TYPE = { name: 'payout.sent', schema: { required: ['iban'] } };

/** Each row carries its name in its data, so that its events can be counted whatever ids they were given. */
const dataNamed = (row, script = {}, padding = 0) =>
  `{${AWKWARD}${dataOf({ row, ...script }, 'x'.repeat(padding)).slice(1)}`;

export const nameIn = (data) => /"row":\s*"([^"]+)"/.exec(data)?.[1];

/** Each spoils a row, given the sound one before it, and says what the API must refuse it with. */
const FLAWS = [
  () => ({ refusalCode: 'invalid_request', type: 'not a type!' }),
  () => ({ refusalCode: 'schema_violation', type: STRICT_TYPE.name }),
  (_, before) => ({ refusalCode: 'idempotency_conflict', id: before.id }),
  ({ name }) => ({ refusalCode: 'too_large', data: dataNamed(name, {}, MIB) }),
  ({ data }) => ({ refusalCode: 'invalid_request', data: `[${data}]` }),
  () => ({ refusalCode: 'invalid_request', deliverAt: new Date(Date.now() + 90 * DAY_MS) }),
  ({ name }) => ({ refusalCode: 'too_large', data: dataNamed(name, {}, 3 * MIB) }),
];

function inventRow(random, name, { tenant, key, aheadMs }) {
  const script = { refusals: random.chance(0.03) ? 1 : 0, replyMs: random.between(0, 20) };
  return {
    name,
    tenant,
    type: random.pick(TYPES),
    data: dataNamed(name, script, random.chance(0.005) ? 300_000 : random.between(0, 600)),
    id: random.chance(0.5) ? `own-${name}` : undefined,
    attributes: random.chance(0.2) ? { branch: `São "Paulo" \\ ${name}` } : undefined,
    orderingKey: random.chance(0.4) ? key : undefined,
    deliverAt: random.chance(0.01) ? new Date(Date.now() + random.between(...aheadMs)) : undefined,
  };
}

/** A flawed row stands between two sound ones with its key, since it must not hold up the second. */
function withFlaw([before, row, after], flaw, orderingKey) {
  const first = { ...before, id: `own-${before.name}`, orderingKey };
  return [first, { ...row, orderingKey, ...flaw(row, first) }, { ...after, orderingKey }];
}

/**
 * A writer's transaction of that `number`. One in 15 commits a flawed row. Of the rest, 5% stay open for `lateMs`,
 * and 20% are rolled back or lose their connection at the commit.
 */
export function inventTransaction(random, { writer, number, tenants, aheadMs, lateMs }) {
  const isFlawed = number % 15 === 7;
  const openMs = !isFlawed && random.chance(0.05) ? random.between(...lateMs) : 0;
  const endsBadly = !isFlawed && random.chance(0.2);
  const ending = endsBadly ? random.pick(['rollback', 'rollback', 'loseCommit', 'loseAnswer']) : 'commit';
  const name = `${writer}-${number}`;
  const tenant = random.pick(tenants);
  // The writers share keys, and take turns at each. A late transaction would keep the others waiting.
  const key = openMs ? `late-${name}` : `account-${tenant}-${Math.floor(number / 25)}`;
  const invent = (length) =>
    Array.from({ length }, (_, index) => inventRow(random, `${name}-${index}`, { tenant, key, aheadMs }));
  const rows = isFlawed
    ? withFlaw(invent(3), FLAWS[Math.floor(number / 15) % FLAWS.length], key)
    : invent(random.chance(0.5) ? 1 : random.between(2, 8));
  return { rows, key, openMs, ending };
}
