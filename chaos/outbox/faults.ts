import { sleep } from '../../test/support/wait.js';
import { freezeAtWork, isRelaying } from './watching.js';

async function killTogether(targets, downMs = 0) {
  await Promise.all(targets.map((target) => target.kill()));
  await sleep(downMs);
  await Promise.all(targets.map((target) => target.start()));
}

const FAULTS = [
  {
    name: 'kill the relay at work',
    inflict: async ({ outbox }) => killTogether([await freezeAtWork(outbox)]),
  },
  {
    name: 'kill both relays',
    async inflict({ outbox, ms }) {
      await freezeAtWork(outbox);
      await killTogether(outbox.relays, ms);
    },
  },
  {
    // It wakes with rows in hand that the other has since published, along with later ones.
    name: 'freeze the relay at work until the other takes over',
    async inflict({ outbox, complain }) {
      const relay = await freezeAtWork(outbox);
      if (!(await isRelaying(outbox))) complain(`No relay took over from the frozen ${relay.name}`);
      relay.thaw();
    },
  },
  {
    name: 'kill the outbox’s database',
    async inflict({ outbox, ms }) {
      const relay = await freezeAtWork(outbox);
      await outbox.database.kill();
      relay.thaw();
      await sleep(ms);
      await outbox.database.start();
    },
  },
  {
    name: 'cut the relays off from the outbox',
    async inflict({ outbox, ms }) {
      const relay = await freezeAtWork(outbox);
      outbox.database.forwarder.refuse();
      relay.thaw();
      await sleep(ms);
      outbox.database.forwarder.admit();
    },
  },
  {
    name: 'leave the relays’ connections half-open',
    async inflict({ outbox }) {
      const relay = await freezeAtWork(outbox);
      outbox.database.forwarder.silence();
      relay.thaw();
    },
  },
];

/**
 * Each strikes while a relay is at work, and lasts until rows move again, so that the next cannot mend a relay that
 * it left hanging. None of them excuses a duplicate.
 */
export const OUTBOX_FAULTS = FAULTS.map(({ name, inflict }) => ({
  name,
  async inflict(targets) {
    await inflict(targets);
    if (!(await isRelaying(targets.outbox))) targets.complain(`No row was relayed after: ${name}`);
  },
}));
