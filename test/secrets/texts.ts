/** Every string in a history, a description or any other answer of Temporal's, with its payloads decoded. */
export function textsIn(value) {
  if (typeof value === 'string') return [value];
  if (value instanceof Uint8Array) return [Buffer.from(value).toString()];
  return typeof value === 'object' && value ? Object.entries(value).flat().flatMap(textsIn) : [];
}
