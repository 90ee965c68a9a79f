const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
/** A longer pattern is slower, and ids differ at their ends. */
const PATTERN_CHARACTERS = 48;
const SPACE = String.raw` \t\r\n`;

/** Means only itself in a PostgreSQL regular expression. */
const literal = (text: string) => text.replace(/[!-/:-@[-`{-~]/g, '\\$&');

function unicodeEscapes(character: string): string {
  const units = character.split('').map((unit) => unit.charCodeAt(0).toString(16).padStart(4, '0'));
  const inEitherCase = (hex: string) => hex.replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);
  return units.map((hex) => literal('\\u') + inEitherCase(hex)).join('');
}

function spellingsOf(character: string): string {
  const usual = JSON.stringify(character).slice(1, -1);
  const spellings = [literal(usual), unicodeEscapes(character)];
  if (character === '/') spellings.push(literal('\\/'));
  return `(?:${spellings.join('|')})`;
}

/** How an escape for this character starts, where JSON.stringify would have written it otherwise. */
function unusualEscapes(character: string): string[] {
  const start = `\\u${character < '\x80' ? `00${character.charCodeAt(0) >> 4}` : ''}`;
  return character === '/' ? [start, '\\/'] : [start];
}

/**
 * What lets PostgreSQL rule out nearly every JSON text that lacks a value, without parsing it. One that has the
 * value matches `pattern`, and holds either `plain` or one of `escapes`, which are far cheaper to look for.
 */
export function searchPattern(value: string) {
  const tail = [...value].slice(-PATTERN_CHARACTERS);
  const isWhole = tail.join('') === value;
  const forms = [`${isWhole ? '"' : ''}${tail.map(spellingsOf).join('')}"`];
  const isNumber = JSON_NUMBER.test(value);
  if (isNumber) forms.push(`${isWhole ? `[,:[${SPACE}]` : ''}${literal(tail.join(''))}`);
  const escapes = [...new Set([...value].flatMap(unusualEscapes))];
  return {
    plain: isNumber ? value : JSON.stringify(value),
    escapes,
    /** What they all start with. */
    anyEscape: ['\\u00', '\\u'].find((start) => escapes.every((each) => each.startsWith(start))) ?? '\\',
    pattern: `(?:${forms.join('|')})[${SPACE}]*[]},]`,
  };
}
