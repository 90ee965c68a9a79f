/** Not `URL.canParse`, which on Node 20 misreads Latin-1 text once it has been optimised. */
export function isUrl(text: string): boolean {
  try {
    return Boolean(new URL(text));
  } catch {
    return false;
  }
}
