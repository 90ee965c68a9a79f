import {
  arrayItems,
  memberCuts,
  nestingDepth,
  objectMembers,
  type Span,
  withoutSpans,
} from '../core/raw-json.js';
import { escapedValue, type Message, placeholder } from './placeholders.js';
import { compileTemplate, type Fill, placeholdersIn, TemplateError } from './template.js';

const MAX_DEPTH = 16;
const DATA = 'data';
const SPREAD = '...data';
/** Starts the string that stands for an unquoted placeholder while the envelope is read as JSON. */
const UNQUOTED = '\0';

/** Compiles JSON text with placeholders. A member or item whose value is missing is left out. */
export function compileEnvelope(envelope: string): (message: Message) => string {
  const json = quotePlaceholders(envelope).trim();
  if (!isJson(json)) throw new TemplateError('must be JSON once its placeholders are filled in');
  if (nestingDepth(json) > MAX_DEPTH) throw new TemplateError(`must not be nested over ${MAX_DEPTH} deep`);
  const fill = compileValue(json, { start: 0, end: json.length });
  if (placeholdersIn(envelope).filter((name) => name === DATA || name === SPREAD).length !== 1) {
    throw new TemplateError(`must hold {{${DATA}}} or {{${SPREAD}}} once`);
  }
  return (message) => fill(message) ?? '';
}

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function quotePlaceholders(envelope: string): string {
  return envelope.replace(/"(?:[^"\\]|\\.)*"?|\{\{([^{}]*)\}\}/gs, (token, unquoted?: string) => {
    if (unquoted === undefined) return token;
    const name = unquoted.trim();
    return JSON.stringify(UNQUOTED + name) + (name === SPREAD ? ':0' : '');
  });
}

function compileValue(json: string, { start, end }: Span): Fill<Message> {
  const text = json.slice(start, end);
  if (text.startsWith('{')) return compileObject(json, start);
  if (text.startsWith('[')) {
    const items = arrayItems(json, start).map((item) => compileValue(json, item));
    return joined('[', items, ']');
  }
  const value: unknown = JSON.parse(text);
  if (typeof value === 'string' && value.startsWith(UNQUOTED)) return unquotedValue(value.slice(1));
  return compileTemplate(text, quotedValue);
}

function compileObject(json: string, start: number): Fill<Message> {
  const members = objectMembers(json, start);
  const keys = new Set(members.map(({ key }) => key));
  if (keys.size < members.length) throw new TemplateError('has the same key twice in one object');
  const fills = members.map((member): Fill<Message> => {
    if (member.key === UNQUOTED + SPREAD) return spreadData(keys);
    if (member.key.startsWith(UNQUOTED) || member.key.includes('{{')) {
      throw new TemplateError('cannot have a placeholder in a key');
    }
    const label = `${JSON.stringify(member.key)}:`;
    const fill = compileValue(json, member);
    return (message) => {
      const value = fill(message);
      return value === undefined ? undefined : label + value;
    };
  });
  return joined('{', fills, '}');
}

function joined(open: string, fills: Fill<Message>[], close: string): Fill<Message> {
  return (message) => {
    let inside = '';
    for (const fill of fills) {
      const part = fill(message);
      if (part !== undefined) inside += inside ? `,${part}` : part;
    }
    return open + inside + close;
  };
}

/** The members of the data, less those whose keys the envelope has taken. */
function spreadData(envelopeKeys: Set<string>): Fill<Message> {
  const isTaken = (key: string) => envelopeKeys.has(key) && key !== UNQUOTED + SPREAD;
  return ({ event: { data } }) => {
    const members = objectMembers(data);
    const cuts = memberCuts(members, isTaken);
    return cuts.length === members.length ? undefined : withoutSpans(data, cuts).trim().slice(1, -1);
  };
}

function unquotedValue(name: string): Fill<Message> {
  if (name === DATA) return ({ event }) => event.data;
  const { read, numeric } = placeholder(name);
  if (!numeric) throw new TemplateError(`{{${name}}} is text, so it needs quotes around it`);
  return read;
}

function quotedValue(name: string): Fill<Message> {
  if (name === DATA || name === SPREAD) throw new TemplateError(`{{${name}}} is JSON, so it takes no quotes`);
  return escapedValue(name, (text) => JSON.stringify(text).slice(1, -1));
}
