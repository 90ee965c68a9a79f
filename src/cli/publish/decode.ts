import iconv from 'iconv-lite';
import { evidentEncoding } from '../../core/decode-text.js';
import { EXIT, Failure } from '../failure.js';
import { BadRecord } from './bad-record.js';

/** Called with nothing at the end. Throws on bytes that are not valid. */
type Decode = (bytes?: Buffer) => string;

const BYTES_TO_TELL_ENCODING = 4;
const LINE_FEED = 0x0a;

function decoderFor(encoding: string): Decode {
  if (/^utf-(8|16[lb]e)$/.test(encoding)) {
    const decoder = new TextDecoder(encoding, { fatal: true });
    return (bytes) => decoder.decode(bytes, { stream: bytes !== undefined });
  }
  if (!iconv.encodingExists(encoding))
    throw new Failure(`The encoding "${encoding}" is unknown.`, EXIT.usage);
  const decoder = iconv.getDecoder(encoding);
  return (bytes) => {
    const text = (bytes ? decoder.write(bytes) : decoder.end()) ?? '';
    if (text.includes('\ufffd')) throw new RangeError('Not valid');
    return text;
  };
}

/** The chunks, of which the first is long enough to show the encoding. */
async function* withWholeStart(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let start: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes: Buffer = start ? Buffer.concat([start, chunk]) : chunk;
    start = start && bytes.length < BYTES_TO_TELL_ENCODING ? bytes : undefined;
    if (!start) yield bytes;
  }
  if (start?.length) yield start;
}

/** Decodes line by line, so that all the text before a bad byte comes out, and its line is known. */
export async function* decodeStream(
  chunks: AsyncIterable<Buffer>,
  declared = 'utf-8',
): AsyncGenerator<string> {
  let encoding = declared.toLowerCase();
  let decode: Decode | undefined;
  let line = 1;
  const invalid = () =>
    new BadRecord(
      line,
      `the text is not valid ${encoding.toUpperCase()}; ` +
        'save it as UTF-8, or name its encoding, as in --encoding windows-1252',
    );
  for await (const chunk of withWholeStart(chunks)) {
    if (!decode) encoding = evidentEncoding(chunk) ?? encoding;
    decode ??= decoderFor(encoding);
    const lineFeedBytes = { 'utf-16le': 2, 'utf-32le': 4 }[encoding] ?? 1;
    let text = '';
    try {
      for (let start = 0, end = 0; start < chunk.length; start = end) {
        const lineFeed = chunk.indexOf(LINE_FEED, start);
        end = lineFeed === -1 ? chunk.length : lineFeed + lineFeedBytes;
        const piece = decode(chunk.subarray(start, end));
        line += piece.split('\n').length - 1;
        text += piece;
      }
    } catch {
      yield text;
      throw invalid();
    }
    yield text;
  }
  try {
    yield decode?.() ?? '';
  } catch {
    throw invalid();
  }
}
