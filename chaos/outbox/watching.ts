import { eventually } from '../../test/support/wait.js';

/** Other faults may keep the API away for much of this. */
const PATIENCE_MS = 120_000;

/** A relay holds an advisory lock while it has rows in hand. */
const AT_WORK = `
  select usename as name from pg_locks join pg_stat_activity using (pid)
  where locktype = 'advisory' and granted and usename like 'relay-%'`;

/** Freezes a relay in the middle of its work, which is a small share of its time, and resolves with it. */
export function freezeAtWork({ relays, sql }) {
  async function findAtWork() {
    const [holder] = await sql(AT_WORK);
    return relays.find(({ name }) => name === holder?.name);
  }
  async function catchRelayAtWork() {
    const relay = await findAtWork();
    if (!relay) return undefined;
    relay.freeze();
    if ((await findAtWork().catch(() => undefined)) === relay) return relay;
    relay.thaw();
  }
  return eventually(catchRelayAtWork, { timeoutMs: PATIENCE_MS, everyMs: 20 }).catch((cause) => {
    throw new Error(`No relay was seen at work for ${PATIENCE_MS / 1000} s.`, { cause });
  });
}

/** Whether a row that is committed from now on leaves the outbox. */
export async function isRelaying({ writers, sql }) {
  const patiently = (check) => eventually(check, { timeoutMs: PATIENCE_MS, everyMs: 200 });
  const before = writers.lastCommittedSeq;
  try {
    const seq = await patiently(() => writers.lastCommittedSeq !== before && writers.lastCommittedSeq);
    return await patiently(
      async () => (await sql('select from hookwright_outbox where seq = $1', [seq])).length === 0,
    );
  } catch {
    return false;
  }
}
