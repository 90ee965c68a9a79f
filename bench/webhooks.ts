import { randomBytes } from 'node:crypto';
import { concurrently } from './publishing.js';

const CREATED_AT_ONCE = 16;

/** `behaviour` is 'accept', 'refuse' or 'hang'. The delay is the one that the published figures were taken with. */
const DEFAULTS = {
  tenant: 'default',
  profile: 'standard',
  behaviour: 'accept',
  answersInMs: [0, 0],
  timeoutMs: 15_000,
  delaysMs: [2718],
};

/** With `keepsProfileSchedule`, `delaysMs` is only what the receiver holds Hookwright to. */
function hookwrightFields(webhook) {
  const { url, secret, tenant, profile, rateLimit, timeoutMs, delaysMs, keepsProfileSchedule } = webhook;
  const retry = keepsProfileSchedule ? undefined : { delays: delaysMs.map((ms) => `${ms}ms`) };
  return { url, secret, tenant, profile, rateLimit, timeout: `${timeoutMs}ms`, retry };
}

/** Makes webhooks known to the receiver and the sender, each with a path and a secret of its own. */
export function webhookMaker(receiver, sender, call) {
  let made = 0;
  return async (count, settingsAt = (_index) => ({})) => {
    const webhooks = Array.from({ length: count }, (_, index) => {
      const path = `/hook/${made++}`;
      const secret = `whsec_${randomBytes(32).toString('base64')}`;
      const { origin = receiver.origin, ...settings } = settingsAt(index) ?? {};
      return { ...DEFAULTS, ...settings, path, url: origin + path, secret };
    });
    await receiver.ask('register', webhooks);
    await concurrently(count, CREATED_AT_ONCE, async (index) => {
      const fields = sender.isHookwright ? hookwrightFields(webhooks[index]) : webhooks[index];
      webhooks[index].id = JSON.parse(await call('POST', '/v1/webhooks', JSON.stringify(fields))).id;
    });
    return webhooks;
  };
}
