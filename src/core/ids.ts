import { randomUUID } from 'node:crypto';

/** 32 hex digits that begin with the time, so that new rows land on the same index pages. */
export function newId(prefix: 'evt' | 'evt_test' | 'wh' | 'key' | 'rec' | 'aud' | 'era'): string {
  const random = randomUUID();
  return `${prefix}_${Date.now().toString(16).padStart(12, '0')}${random.slice(0, 8)}${random.slice(24)}`;
}

/** For deliveries and attempts. It begins with the time too, and keeps the version digit 4, which subscribers may check. */
export function newUuid(): string {
  const time = Date.now().toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}${randomUUID().slice(13)}`;
}
