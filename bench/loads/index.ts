import { blip } from './blip.js';
import { fleet, httpsFleet } from './fleet.js';
import { HISTORY_LOADS } from './history.js';
import { webhookImport } from './import.js';
import { LATENCY_LOADS } from './latency.js';
import { longOutage } from './long-outage.js';
import { migration } from './migrate.js';
import { outage } from './outage.js';
import { outboxInsert } from './outbox-insert.js';
import { overview } from './overview.js';
import { providers } from './providers.js';
import { RELAY_LOADS } from './relay.js';
import { payloadSearch } from './search.js';
import { light, sweep } from './sweep.js';
import { THROUGHPUT_LOADS } from './throughput.js';

/**
 * A load has `prepare(rig, size)`, `run(rig, size, prepared)`, which returns its figures, and:
 * - `senders`: who can run it; 'baseline' only if it needs nothing but Hookwright's public API
 * - `size`: what --scale multiplies
 * - `smallSizes`: for the senders that would take too long over `size`, unless --full is given
 * - `varies`: its runs differ in size
 * - `warmUpShare`: the part of `size` that is run first and not counted; a fifth if not given
 * - `once`: it has one run, whatever --runs says
 * - `limitSeconds`: for preparing, and for each run
 * - `queue`: the settings that suit the queue sender
 * - `https`: it adds HTTPS origins, whose authority the sender must trust
 */
export const LOADS = {
  ...THROUGHPUT_LOADS,
  ...LATENCY_LOADS,
  light,
  sweep,
  providers,
  outage,
  fleet,
  'https-fleet': httpsFleet,
  blip,
  'long-outage': longOutage,
  import: webhookImport,
  ...HISTORY_LOADS,
  overview,
  search: payloadSearch,
  migrate: migration,
  ...RELAY_LOADS,
  'outbox-insert': outboxInsert,
};
