import type { FastifyRequest } from 'fastify';
import { Problem } from '../core/problems.js';
import type { Ticket } from './admission.js';

/** A body is held as bytes, as text, parsed, and on its way to the database. */
const MEMORY_PER_BYTE = 8;
const MEMORY_PER_CHUNK = 256;
const MEMORY_PER_CONTAINER = 80;

const tooLarge = (limit: number) =>
  new Problem(
    'too_large',
    `The body is over ${limit.toLocaleString('en')} bytes. An event’s data may be 1 MiB, and a batch 16 MiB.`,
  );

/** Memory is reserved as bytes arrive, so a declared length holds none and a chunked body needs none. */
export function readBody({ raw, routeOptions }: FastifyRequest, ticket: Ticket): Promise<Buffer> {
  const { bodyLimit } = routeOptions;
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    const upload = { bytes: 0, abort };

    function stop(): Buffer[] {
      raw.off('data', onData).off('end', onEnd).off('close', onClose);
      ticket.endUpload();
      return chunks.splice(0);
    }
    function abort(problem: unknown): void {
      stop();
      reject(problem);
    }
    function onData(chunk: Buffer): void {
      upload.bytes += chunk.length;
      try {
        if (upload.bytes > bodyLimit) throw tooLarge(bodyLimit);
        ticket.reserve(chunk.length * MEMORY_PER_BYTE + MEMORY_PER_CHUNK);
        chunks.push(chunk);
      } catch (problem) {
        abort(problem);
      }
    }
    const onEnd = () => resolve(Buffer.concat(stop(), upload.bytes));
    const onClose = () => abort(new Problem('unreadable_request', 'The connection closed during the body.'));

    if (Number(raw.headers['content-length']) > bodyLimit) return reject(tooLarge(bodyLimit));
    if (raw.destroyed) return onClose();
    ticket.beginUpload(upload);
    raw.on('data', onData).on('end', onEnd).on('close', onClose);
  });
}

/** `[{},{},…]` takes twenty times its size once parsed. Brackets in strings count too, which errs safely. */
export function memoryToParse(text: string): number {
  let containers = 0;
  for (const bracket of '{[') {
    for (let at = text.indexOf(bracket); at !== -1; at = text.indexOf(bracket, at + 1)) containers++;
  }
  return containers * MEMORY_PER_CONTAINER;
}
