/** Literal text and `{{placeholder}}`s in turn. */
export interface Template {
  head: string;
  /** Each placeholder with the literal text that follows it. */
  slots: { name: string; tail: string }[];
}

/** A mistake in a profile's template. The message is for the profile's author. */
export class TemplateError extends Error {}

export function parseTemplate(text: string): Template {
  const [head = '', ...rest] = text.split(/\{\{([^{}]*)\}\}/);
  const slots: Template['slots'] = [];
  for (let at = 0; at < rest.length; at += 2) {
    slots.push({ name: (rest[at] ?? '').trim(), tail: rest[at + 1] ?? '' });
  }
  return { head, slots };
}

export const placeholdersIn = (text: string) => parseTemplate(text).slots.map(({ name }) => name);

/** Gives undefined when there is no value, as for an attribute that the event lacks. */
export type Fill<Input> = (input: Input) => string | undefined;

/** The result has no value when any of its placeholders has none. */
export function compileTemplate<Input>(text: string, resolve: (name: string) => Fill<Input>): Fill<Input> {
  const { head, slots } = parseTemplate(text);
  if (head.includes('{{') || slots.some(({ tail }) => tail.includes('{{'))) {
    throw new TemplateError('has a {{ that is not closed by }}');
  }
  const steps = slots.map(({ name, tail }) => ({ fill: resolve(name), tail }));
  return (input) => {
    let result = head;
    for (const { fill, tail } of steps) {
      const value = fill(input);
      if (value === undefined) return undefined;
      result += value + tail;
    }
    return result;
  };
}

/** The reverse of filling: each placeholder's value in `filled`, or undefined if it has another form. */
export function matchTemplate(text: string, filled: string): Map<string, string> | undefined {
  const { head, slots } = parseTemplate(text);
  if (!filled.startsWith(head)) return undefined;
  const values = new Map<string, string>();
  let at = head.length;
  for (const [index, { name, tail }] of slots.entries()) {
    const end = index === slots.length - 1 ? filled.length - tail.length : filled.indexOf(tail, at);
    if (end < at || !filled.startsWith(tail, end)) return undefined;
    values.set(name, filled.slice(at, end));
    at = end + tail.length;
  }
  return at === filled.length ? values : undefined;
}
