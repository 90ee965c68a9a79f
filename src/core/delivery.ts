export const DELIVERY_STATUSES = ['PENDING', 'RETRYING', 'HELD', 'SUCCEEDED', 'FAILED', 'CANCELLED'] as const;
export type DeliveryStatus = (typeof DELIVERY_STATUSES)[number];

export const isWaiting = (status: DeliveryStatus) => ['PENDING', 'RETRYING', 'HELD'].includes(status);

/** The most that one request may resend or cancel, which is a whole page of a list. */
export const DELIVERIES_IN_A_BATCH = 250;

/** HELD is never stored: it follows from the webhook's status, so pausing rewrites no delivery. */
export type StoredStatus = Exclude<DeliveryStatus, 'HELD'>;

export const TRIGGERS = ['initial', 'retry', 'resend', 'recovery', 'test'] as const;
export type Trigger = (typeof TRIGGERS)[number];

/** Resends and tests go ahead of everything else, and even to a webhook that rests. */
export const isUrgent = ({ trigger }: { trigger: Trigger }) => trigger === 'resend' || trigger === 'test';

/** These and recoveries go out whatever their webhook's status. */
export const isForced = ({ trigger }: { trigger: Trigger }) => trigger !== 'initial' && trigger !== 'retry';

/** Where a delivery stands inside the engine. src/store/queue/moves.ts has the moves between them. */
export const QUEUE_STATES = ['waiting', 'ready', 'blocked', 'reserved', 'sending'] as const;
export type QueueState = (typeof QUEUE_STATES)[number];
export const ENDINGS = ['SUCCEEDED', 'FAILED', 'CANCELLED'] as const;
export type Ending = (typeof ENDINGS)[number];
