import { useAbilities } from './session.js';
import type { Page, Webhook } from './types.js';
import { useLoad } from './use-load.js';

export const webhookName = ({ description, url }: Webhook) => description || url.replace(/^https?:\/\//, '');

/** Names for the newest webhooks. Any other goes by its id. */
export function useWebhookNames(): Map<string, string> {
  const { canReadWebhooks } = useAbilities();
  const { data } = useLoad<Page<Webhook>>(canReadWebhooks ? '/webhooks?limit=250' : null);
  return new Map(data?.data.map((webhook) => [webhook.id, webhookName(webhook)]));
}
