import { textField } from './fields.js';
import { memberCuts, objectMembers, outermostObjects, type Span, withoutSpans } from './raw-json.js';

export const redactPathField = textField(200).regex(
  /^[^.*[\]]+(\.[^.*[\]]+)*$/,
  'must be keys joined by dots, such as card.holder; arrays are searched without * or []',
);

/** Removes the members at dotted `paths` from JSON text, looking through arrays. Other bytes stay. */
export function redact(data: string, paths: string[]): string {
  if (paths.length === 0) return data;
  const cuts: Span[] = [];
  const pending = [{ start: 0, paths }];
  for (let value = pending.pop(); value; value = pending.pop()) {
    const here = value.paths;
    const isHidden = (key: string) => here.includes(key);
    for (const objectStart of outermostObjects(data, value.start)) {
      const members = objectMembers(data, objectStart);
      for (const cut of memberCuts(members, isHidden)) cuts.push(cut);
      for (const { key, start } of members) {
        const below = isHidden(key) ? [] : pathsBelow(key, here);
        if (below.length > 0) pending.push({ start, paths: below });
      }
    }
  }
  return withoutSpans(data, cuts);
}

function pathsBelow(key: string, paths: string[]): string[] {
  return paths
    .filter((path) => path[key.length] === '.' && path.startsWith(key))
    .map((path) => path.slice(key.length + 1));
}
