import { objectMembers } from '../core/raw-json.js';
import { BadArgument } from './error.js';
import type { Json } from './types.js';

/** JSON.stringify would write null for these, and an amount must not vanish on the way. */
function refuseNonNumbers(key: string, value: unknown): unknown {
  if (typeof value !== 'number' || Number.isFinite(value)) return value;
  throw new BadArgument(`"${key}" is ${value}, which JSON cannot hold.`);
}

/** Text is checked first, so that it cannot add members to the JSON that it is put into. */
export function jsonText(value: Json, name: string): string {
  if (typeof value !== 'string') return JSON.stringify(value, refuseNonNumbers);
  try {
    JSON.parse(value);
  } catch (cause) {
    throw new BadArgument(`${name} is a string, so it must be JSON text, and it is not.`, { cause });
  }
  if (/\p{Surrogate}/u.test(value)) {
    throw new BadArgument(
      `${name} holds half a surrogate pair, which UTF-8 cannot carry. Escape it as \\uXXXX.`,
    );
  }
  return value;
}

/** The object as JSON, where the named member may be JSON text already. */
export function jsonTextWith<Name extends string>(
  object: { [Key in Name]?: Json | null },
  name: Name,
): string {
  const { [name]: member, ...others } = object;
  if (typeof member !== 'string') return jsonText(object, name);
  const head = jsonText(others, name).slice(0, -1);
  return `${head}${head === '{' ? '' : ','}"${name}":${jsonText(member, name)}}`;
}

/** A member's value as it was written. JSON.parse must have accepted `text`. */
export function memberText(text: string, name: string): string {
  const member = objectMembers(text).find(({ key }) => key === name);
  if (!member) throw new BadArgument(`The JSON has no member "${name}".`);
  return text.slice(member.start, member.end);
}
