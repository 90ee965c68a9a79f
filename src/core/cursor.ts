import { invalidField } from './problems.js';
import type { Bookmark } from './workflow-contract.js';

const LAST_MS = Date.UTC(9999, 11, 31);

export const encodeCursor = ({ createdAt, seq }: Bookmark) =>
  Buffer.from(`${Date.parse(createdAt)}.${seq}`).toString('base64url');

export function decodeCursor(cursor: string): Bookmark {
  const match = /^(\d{1,15})\.(\d{1,15})$/.exec(Buffer.from(cursor, 'base64url').toString('latin1'));
  if (match && Number(match[1]) <= LAST_MS) {
    const bookmark = { createdAt: new Date(Number(match[1])).toISOString(), seq: Number(match[2]) };
    // Decoding base64 skips what does not belong, so a damaged cursor could pass for another.
    if (encodeCursor(bookmark) === cursor) return bookmark;
  }
  throw invalidField('cursor', 'must be the nextCursor of an earlier answer');
}
