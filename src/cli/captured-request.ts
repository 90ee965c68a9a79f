import { evidentEncoding } from '../core/decode-text.js';
import { Failure } from './failure.js';
import { nameOf, readBytes, readText } from './input.js';

export interface CapturedRequest {
  headers: Record<string, string>;
  body: Buffer;
}

/** A file's bytes, turned back into plain UTF-8 if a Windows tool has given it a mark or another encoding. */
export async function readCapturedBytes(file: string): Promise<Buffer> {
  const bytes = await readBytes(file);
  return evidentEncoding(bytes) ? Buffer.from(await readText(file, bytes)) : bytes;
}

/** An optional request line, the headers, an empty line and the body. */
export async function readCapturedRequest(file: string): Promise<CapturedRequest> {
  const bytes = await readCapturedBytes(file);
  const text = bytes.toString('latin1');
  const gap = /\r?\n\r?\n/.exec(text);
  if (!gap) {
    throw new Failure(
      `There is no empty line between headers and body in ${nameOf(file)}. For a body alone, use --body and --header.`,
    );
  }
  const headers = new Map<string, string>();
  for (const [index, line] of text.slice(0, gap.index).split(/\r?\n/).entries()) {
    const [, name, value = ''] = /^([\w!#$%&'*+.^`|~-]+):(.*)$/.exec(line) ?? [];
    if (name) headers.set(name.toLowerCase(), value.trim());
    else if (index > 0 || !/^[A-Z]+ /.test(line)) {
      throw new Failure(`${nameOf(file)}, line ${index + 1}: expected a header, like "Name: value".`);
    }
  }
  const body = bytes.subarray(gap.index + gap[0].length);
  return { headers: Object.fromEntries(headers), body: asSent(body, Number(headers.get('content-length'))) };
}

/** Drops the line end that an editor has added past Content-Length. */
function asSent(body: Buffer, length: number): Buffer {
  return length > 0 && /^[\r\n]+$/.test(body.toString('latin1', length)) ? body.subarray(0, length) : body;
}
