import { ensureTenant } from '../store/config/tenants.js';
import { type ListedSubscriber, subscribersAmong, subscribersOf } from '../store/config/webhooks.js';
import type { Queryable } from '../store/postgres/database.js';
import { Memo } from './memo.js';

/** A list that nobody has asked for during so many changes is loaded whole. */
const MOST_CHANGES_BEHIND = 20;

/** Each tenant's subscribers. After a change, only the webhooks that changed are read again. */
export class SubscriberLists extends Memo<ListedSubscriber[]> {
  private readonly changedSince = new WeakMap<Promise<unknown>, string[][]>();

  constructor(
    catchingUp: () => Promise<void> | undefined,
    private readonly db: Queryable,
  ) {
    // A tenant comes into being when it is first asked about.
    super(catchingUp, async (tenant) => {
      await ensureTenant(db, tenant);
      return subscribersOf(db, tenant);
    });
  }

  noteChanged(tenant: string, webhookIds: string[]): void {
    const list = this.entries.peek(tenant);
    if (!list) return;
    const changes = [...(this.changedSince.get(list) ?? []), webhookIds];
    if (changes.length > MOST_CHANGES_BEHIND) this.forget(tenant);
    else this.changedSince.set(list, changes);
  }

  protected override current(tenant: string): Promise<ListedSubscriber[]> {
    const list = super.current(tenant);
    const changes = this.changedSince.get(list);
    return changes ? this.remember(tenant, this.mended(tenant, list, new Set(changes.flat()))) : list;
  }

  private async mended(tenant: string, list: Promise<ListedSubscriber[]>, changed: Set<string>) {
    const [before, fresh] = await Promise.all([list, subscribersAmong(this.db, tenant, [...changed])]);
    return before
      .filter(({ id }) => !changed.has(id))
      .concat(fresh)
      .sort((a, b) => a.seq - b.seq);
  }
}
