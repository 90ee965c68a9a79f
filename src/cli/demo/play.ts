import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { DeliveryDetail, Hookwright } from '../../client/index.js';
import { memberText } from '../../client/json-text.js';
import { PACKAGE_ROOT } from '../../core/version.js';
import { type Arrival, startLocalSubscriber } from '../local-subscriber.js';
import { waitForDelivery } from '../outcome.js';
import type { Scenario } from './scenarios.js';

export interface Outcome {
  scenario: string;
  profile: string;
  eventType: string;
  deliveryId: string;
  /** What the engine recorded for each attempt. */
  replies: (number | string | undefined)[];
  statuses: string[];
  /** Empty if all went as it should. */
  faults: string[];
}

function sampleFor(profile: string): { type: string; data: string } {
  const fileOf = (name: string) => join(PACKAGE_ROOT, 'examples', 'events', `${name}.json`);
  const text = readFileSync(fileOf(existsSync(fileOf(profile)) ? profile : 'standard'), 'utf8');
  return { type: JSON.parse(text).type, data: memberText(text, 'data') };
}

/** Sends a sample to a subscriber of its own, and compares what both ends saw with the scenario. */
export async function play(
  client: Hookwright,
  scenario: Scenario,
  tenant: string,
  signal?: AbortSignal,
): Promise<Outcome> {
  const { name, profile, wrapper } = scenario;
  const sample = sampleFor(profile);
  const arrivals: Arrival[] = [];
  const subscriber = await startLocalSubscriber(
    client,
    { tenant, profile, wrapper, retry: { delays: ['1s'] } },
    (arrival) => {
      const planned = scenario.replies[arrivals.push(arrival) - 1] ?? 500;
      return arrival.reply(arrival.refusal ? 401 : planned);
    },
  );
  try {
    const [{ id } = { id: '' }] = (await client.publish({ ...sample, tenant })).deliveries;
    if (!id) throw new Error(`The ${profile} event did not match its webhook.`);
    const rest = () =>
      waitForDelivery(client, id, ({ status }) => status !== 'PENDING' && status !== 'RETRYING', signal);
    let delivery = await rest();
    const statuses = [delivery.status];
    if (delivery.status === 'FAILED' && scenario.rests.length > 1) {
      await client.resendDelivery(id);
      delivery = await rest();
      statuses.push(delivery.status);
    }
    const replies = delivery.attempts.map(({ responseStatus, error }) => responseStatus ?? error?.code);
    const faults = [
      ...difference('replies', scenario.replies, replies),
      ...difference('statuses', scenario.rests, statuses),
      ...difference('requests', [scenario.replies.length], [arrivals.length]),
      ...new Set(arrivals.flatMap((arrival) => faultIn(arrival, scenario, sample.data, delivery) ?? [])),
    ];
    return { scenario: name, profile, eventType: sample.type, deliveryId: id, replies, statuses, faults };
  } finally {
    await subscriber.close();
  }
}

const difference = (what: string, wanted: unknown[], seen: unknown[]) =>
  wanted.join() === seen.join() ? [] : [`${what} were ${seen.join(' ')}, not ${wanted.join(' ')}`];

function faultIn(arrival: Arrival, { idHeader }: Scenario, data: string, { id }: DeliveryDetail) {
  if (arrival.refusal) return arrival.refusal;
  // Without its braces, since some envelopes take in the members alone.
  if (!arrival.payload?.includes(data.slice(1, -1))) return 'data did not arrive byte for byte';
  if (idHeader && arrival.headers[idHeader] !== id) return `${idHeader} was not the delivery’s id`;
  return undefined;
}
