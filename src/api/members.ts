import { invalidField } from '../core/problems.js';
import { arrayItems, type Member, objectMembers } from '../core/raw-json.js';

/** Far more than any setting needs. Validation spends memory on each value that is wrong. */
const MAX_VALUES = 50_000;

/** Refuses the members that parsing would silently lose: a repeated one, and `__proto__`. */
export function distinctMembers(text: string, start: number, path = ''): Member[] {
  const members = objectMembers(text, start);
  const seen = new Set<string>();
  for (const { key } of members) {
    if (key === '__proto__') throw invalidField(path + key, 'is not allowed as a name');
    if (seen.has(key)) throw invalidField(path + key.slice(0, 100), 'appears more than once');
    seen.add(key);
  }
  return members;
}

/** The same at every level, for bodies that are kept as they parse and not as their bytes. */
export function checkAllMembers(text: string): void {
  let values = 0;
  function visit(start: number, path: string): void {
    if (++values > MAX_VALUES) {
      throw invalidField('', `The body must hold at most ${MAX_VALUES.toLocaleString('en')} values`);
    }
    if (text[start] === '{') {
      for (const member of distinctMembers(text, start, path))
        visit(member.start, `${path}${member.key.slice(0, 100)}.`);
    } else if (text[start] === '[') {
      for (const [index, item] of arrayItems(text, start).entries()) visit(item.start, `${path}${index}.`);
    }
  }
  visit(text.search(/\S/), '');
}
