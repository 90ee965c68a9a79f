import { textField } from './fields.js';
import { arrayItems, memberCuts, objectMembers, type Span, withoutSpans } from './raw-json.js';

export const redactPathField = textField(200).regex(
  /^[^.*[\]]+(\.[^.*[\]]+)*$/,
  'must be keys joined by dots, such as card.holder; arrays are searched without * or []',
);

/** Removes the members at dotted `paths` from JSON text, looking through arrays. Other bytes stay. */
export function redact(data: string, paths: string[]): string {
  if (paths.length === 0) return data;
  const cuts: Span[][] = [];
  const pending = [{ start: data.search(/\S/), paths }];
  for (let value = pending.pop(); value; value = pending.pop()) {
    const here = value.paths;
    if (data[value.start] === '[') {
      for (const { start } of arrayItems(data, value.start)) pending.push({ start, paths: here });
    } else if (data[value.start] === '{') {
      const members = objectMembers(data, value.start);
      cuts.push(memberCuts(members, (key) => here.includes(key)));
      for (const { key, start } of members) {
        const below = pathsBelow(key, here);
        if (below.length > 0 && !here.includes(key)) pending.push({ start, paths: below });
      }
    }
  }
  return withoutSpans(data, cuts.flat());
}

function pathsBelow(key: string, paths: string[]): string[] {
  return paths
    .filter((path) => path[key.length] === '.' && path.startsWith(key))
    .map((path) => path.slice(key.length + 1));
}
