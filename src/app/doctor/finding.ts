export interface Finding {
  /** A warning is something that Hookwright can run with. */
  level: 'ok' | 'warning' | 'failed';
  message: string;
}

export const ok = (message: string): Finding => ({ level: 'ok', message });
export const warning = (message: string): Finding => ({ level: 'warning', message });
export const failed = (message: string): Finding => ({ level: 'failed', message });

/** A check gives its findings one by one, so that those before an error are kept. */
export type Check = AsyncIterable<Finding> | Iterable<Finding>;
