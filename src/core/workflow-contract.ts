/** What the workflows, their activities and those who start them agree on. It all lands in histories. */

import type { StoredStatus } from './delivery.js';

export const WAKE_SIGNAL = 'wake';

export const SEARCH_ATTRIBUTES = {
  tenant: 'HookwrightTenant',
  webhookId: 'HookwrightWebhookId',
  eventId: 'HookwrightEventId',
  eventType: 'HookwrightEventType',
} as const;

export type Labels = Record<keyof typeof SEARCH_ATTRIBUTES, string>;

export const LABEL_NAMES = Object.keys(SEARCH_ATTRIBUTES) as (keyof Labels)[];

export const searchAttributesOf = (labels: Partial<Labels>) =>
  LABEL_NAMES.filter((name) => labels[name] !== undefined).map((name) => ({
    key: { name: SEARCH_ATTRIBUTES[name], type: 'KEYWORD' as const },
    value: labels[name] as string,
  }));

export const workflowIdOf = (type: 'delivery' | 'burst' | 'recovery' | 'erasure', id: string) =>
  `${type}/${id}`;

export interface DeliveryInput extends Labels {
  deliveryId: string;
}

/** Where a delivery stands after its workflow has moved it as far as it can go for now. */
export type Progress = { attempts: number; lastError: string | null } & (
  | { state: 'SUCCEEDED' | 'FAILED' | 'CANCELLED' }
  | { state: 'WAITING'; waitMs: number }
  | { state: 'AT_GATE'; onSharedTimer?: true }
  | { state: 'ON_SHARED_TIMER' }
);

export interface BurstResult {
  succeeded: number;
  failed: number;
  /** No attempt was recorded, and they are back at the gate. */
  returned: number;
  /** What all of its deliveries have in common. Histories of 0.1.1 lack this and `webhooks`. */
  labels?: Partial<Labels>;
  webhooks?: Record<string, BurstPart>;
}

export type BurstEnding = StoredStatus | 'RETURNED';

/** One webhook's delivery ids, by the status that the burst left them in. */
export type BurstPart = Partial<Record<BurstEnding, string[]>> & { lastError?: string };

export interface RecoveryProgress {
  total: number;
  done: number;
  finished: boolean;
  /** No page could be queued, so there is no point in asking again at once. */
  idle: boolean;
}

export type ErasureProgress = Omit<RecoveryProgress, 'idle'>;

/** A position in a newest-first or oldest-first walk over a table. */
export interface Bookmark {
  createdAt: string;
  seq: number;
}

export interface RetentionPage {
  changed: number;
  next: Bookmark | null;
}

export const RETENTION_CHORES = ['held', 'deliveries', 'events', 'leftovers'] as const;
export type RetentionChore = (typeof RETENTION_CHORES)[number];

export interface DigestPage {
  sent: number;
  failed: number;
  /** The webhook id to go on after. */
  next: string | null;
  /** The moment whose digests these are, in epoch milliseconds. Older histories lack it. */
  asOf?: number;
}

export interface SendingActivities {
  advanceDelivery(deliveryId: string, webhookId: string): Promise<Progress>;
  cancelDelivery(deliveryId: string): Promise<void>;
  sendBurst(burstId: string): Promise<BurstResult>;
  /** Null when nothing waits on the shared timer any more. */
  queueDueDeliveries(): Promise<{ waitMs: number | null }>;
}

export interface Activities extends SendingActivities {
  advanceRecovery(recoveryId: string): Promise<RecoveryProgress>;
  advanceErasure(erasureId: string): Promise<ErasureProgress>;
  sendDigests(afterWebhookId: string, asOf?: number): Promise<DigestPage>;
  applyRetention(chore: RetentionChore, after: Bookmark | null): Promise<RetentionPage>;
}
