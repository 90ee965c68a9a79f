import { EVENT_LIMITS } from '../../core/event.js';
import { BadRecord } from './bad-record.js';

/** More than any event that the API takes, so that a missing brace does not pull a whole file into memory. */
const LONGEST_RECORD = 2 * EVENT_LIMITS.dataBytes;
/** Enough text to see an object's first key and how its value starts. */
const FIRST_MEMBER = /[^:}\n]*\}|[^:]{0,200}:\s*\S|[\s\S]{400}/y;

/** Steps through JSON text that comes in pieces, holding one object at a time. */
export class Scanner {
  line = 1;
  private text = '';
  private at = 0;

  constructor(private readonly pieces: AsyncIterator<string>) {}

  /** Skips white space and shows the next character, or '' at the end. */
  async peek({ stopAtLineEnd = false } = {}): Promise<string> {
    do {
      for (; this.at < this.text.length; this.at++) {
        const character = this.text.charAt(this.at);
        if (character === '\n' && !stopAtLineEnd) this.line++;
        // Windows files that were joined end to end have a byte order mark at each seam.
        else if (!' \t\r\ufeff'.includes(character)) return character;
      }
    } while (await this.readMore());
    return '';
  }

  async skip(character: string): Promise<boolean> {
    if ((await this.peek()) !== character) return false;
    this.at++;
    return true;
  }

  /** Skips the start of an object if it matches the sticky pattern. */
  async skipOpening(pattern: RegExp): Promise<boolean> {
    while (!this.match(FIRST_MEMBER) && (await this.readMore()));
    const opening = this.match(pattern);
    if (!opening) return false;
    this.at += opening.length;
    this.line += opening.split('\n').length - 1;
    return true;
  }

  /** The text from the `{` that `peek` showed to its partner. It has yet to be parsed. */
  async takeObject(): Promise<string> {
    const bad = (reason: string, line = this.line) => new BadRecord(line, reason);
    const firstLine = this.line;
    let taken = '';
    let depth = 0;
    let inString = false;
    let isEscaped = false;
    do {
      const start = this.at;
      while (this.at < this.text.length) {
        const character = this.text[this.at++];
        if (character === '\n') {
          if (inString) throw bad('the event is not JSON: a string is not closed', firstLine);
          this.line++;
        } else if (isEscaped) isEscaped = false;
        else if (character === '"') inString = !inString;
        else if (inString) isEscaped = character === '\\';
        else if (character === '{') depth++;
        else if (character === '}' && --depth === 0) return taken + this.text.slice(start, this.at);
      }
      taken += this.text.slice(start);
      if (taken.length > LONGEST_RECORD) {
        throw bad('the event lacks a closing brace, or its data is over 1 MiB', firstLine);
      }
    } while (await this.readMore());
    throw bad('the event is not JSON: it lacks a closing brace', firstLine);
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    return pattern.exec(this.text)?.[0];
  }

  private async readMore(): Promise<boolean> {
    const { done, value } = await this.pieces.next();
    if (done) return false;
    this.text = this.text.slice(this.at) + value;
    this.at = 0;
    return true;
  }
}
