import iconv from 'iconv-lite';
import { Problem } from './problems.js';

const UNICODE = /^utf-?(8|16|32)(-?[lb]e)?$|^unicode$/;
/** iconv-lite knows these, but they are no character sets. */
const NOT_CHARSETS = /^(base64|hex|binary|utf-?7.*)$/;

/** By its byte order mark, or by where the zero bytes fall in the ASCII that JSON starts with. */
export function evidentEncoding([a, b, c, d]: Buffer): string | undefined {
  if (a === 0xef && b === 0xbb && c === 0xbf) return 'utf-8';
  if (a === 0 && b === 0) return 'utf-32be';
  if ((a === 0xff && b === 0xfe) || (a !== 0 && b === 0)) return c === 0 && d === 0 ? 'utf-32le' : 'utf-16le';
  if ((a === 0xfe && b === 0xff) || a === 0) return 'utf-16be';
  return undefined;
}

const hasUtf32Mark = (bytes: Buffer) => /^(fffe0000|0000feff)/.test(bytes.toString('hex', 0, 4));

/** Never substitutes U+FFFD: bytes that are not valid in their encoding are refused. */
export function decodeText(bytes: Buffer, declared = 'utf-8'): string {
  const charset = declared.toLowerCase();
  const encoding = evidentEncoding(bytes) ?? (UNICODE.test(charset) ? 'utf-8' : charset);
  const invalid = () =>
    new Problem(
      'invalid_encoding',
      `The text is not valid ${encoding.toUpperCase()}. Save it as UTF-8, or name its encoding, ` +
        'as in "Content-Type: application/json; charset=windows-1252".',
    );
  if (/^utf-(8|16)/.test(encoding)) {
    try {
      return new TextDecoder(encoding, { fatal: true }).decode(bytes);
    } catch {
      throw invalid();
    }
  }
  if (NOT_CHARSETS.test(encoding) || !iconv.encodingExists(encoding)) {
    throw new Problem(
      'unsupported_media_type',
      `The charset "${charset.slice(0, 40)}" is unknown. Send UTF-8.`,
    );
  }
  const text = iconv.decode(bytes, encoding);
  // iconv-lite marks a fault with U+FFFD, which only a Unicode encoding can also hold as itself.
  const isIntact = encoding.startsWith('utf-32')
    ? iconv.encode(text, encoding).equals(bytes.subarray(hasUtf32Mark(bytes) ? 4 : 0))
    : !text.includes('\ufffd');
  if (!isIntact || /\p{Surrogate}/u.test(text)) throw invalid();
  return text;
}
