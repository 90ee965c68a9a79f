import { getHeapStatistics } from 'node:v8';
import type { FastifyInstance } from 'fastify';
import { Problem } from '../core/problems.js';

const MAX_IN_PROGRESS = 2048;
const MEMORY = Math.min(getHeapStatistics().heap_size_limit / 2, 1024 ** 3);
/** Large requests leave some room, so that a flood of them does not shut out single events. */
const MEMORY_FOR_LARGE = MEMORY * 0.9;
const LARGE = 1024 * 1024;
const BARE_REQUEST = 16 * 1024;

const GRACE_SECONDS = 5;
const SLOWEST_BYTES_PER_SECOND = 16 * 1024;
/** A body that has been arriving for this long gives way when memory is short. */
const GIVE_WAY_SECONDS = 2;
/** A request that is somehow never answered must not hold its room for good. */
const FORGET_SECONDS = 300;

export interface Upload {
  bytes: number;
  abort(problem: Problem): void;
}

const overloaded = () =>
  new Problem('overloaded', 'The server has too much in hand and did nothing. Send it again shortly.');

/** One request's share of the process. */
export class Ticket {
  memory = 0;
  /** Counted in sweeps, so that a stall of our own is not held against a client. */
  seconds = 0;

  constructor(private readonly admission: Admission) {}

  /** Throws when there is no room for this many more bytes of memory. */
  reserve(bytes: number): void {
    this.admission.reserve(this, bytes);
  }

  /** While its body arrives, a request costs only the bytes that it has sent, and can be cut off. */
  beginUpload(upload: Upload): void {
    this.admission.uploads.set(this, upload);
  }

  endUpload(): void {
    this.admission.uploads.delete(this);
  }
}

class Admission {
  /** Oldest first. */
  readonly uploads = new Map<Ticket, Upload>();
  private readonly tickets = new Set<Ticket>();
  private used = 0;

  admit(): Ticket {
    if (this.tickets.size - this.uploads.size >= MAX_IN_PROGRESS) throw overloaded();
    const ticket = new Ticket(this);
    this.reserve(ticket, BARE_REQUEST);
    this.tickets.add(ticket);
    return ticket;
  }

  reserve(ticket: Ticket, bytes: number): void {
    const total = ticket.memory + bytes;
    if (total > MEMORY_FOR_LARGE) {
      throw new Problem('too_large', 'The body needs more memory than this server has. Send less at once.');
    }
    const ceiling = (total > LARGE ? MEMORY_FOR_LARGE : MEMORY) - bytes;
    if (this.used > ceiling) this.evictDownTo(ceiling, ticket);
    if (this.used > ceiling) throw overloaded();
    this.used += bytes;
    ticket.memory = total;
  }

  release(ticket: Ticket): void {
    if (this.tickets.delete(ticket)) this.used -= ticket.memory;
  }

  sweep(): void {
    for (const ticket of this.tickets) if (++ticket.seconds > FORGET_SECONDS) this.release(ticket);
    for (const [{ seconds }, upload] of this.uploads) {
      if (seconds <= GRACE_SECONDS + upload.bytes / SLOWEST_BYTES_PER_SECOND) continue;
      const pace = `${SLOWEST_BYTES_PER_SECOND / 1024} KiB a second`;
      upload.abort(new Problem('request_timeout', `The body must arrive at ${pace} or faster.`));
    }
  }

  private evictDownTo(ceiling: number, asking: Ticket): void {
    for (const [ticket, upload] of this.uploads) {
      if (this.used <= ceiling || ticket === asking || ticket.seconds < GIVE_WAY_SECONDS) return;
      upload.abort(overloaded());
      this.release(ticket);
    }
  }
}

declare module 'fastify' {
  interface FastifyRequest {
    /** Null outside /v1, where no body is read and health checks must always get through. */
    ticket: Ticket | null;
  }
}

/** Bounds the requests in progress and the memory that their bodies take. The rest get 503. */
export function limitLoad(app: FastifyInstance): void {
  const admission = new Admission();
  const sweeper = setInterval(() => admission.sweep(), 1000).unref();
  app.addHook('onClose', async () => clearInterval(sweeper));
  app.decorateRequest('ticket', null);
  app.addHook('onRequest', (request, _reply, done) => {
    if (request.routeOptions.url?.startsWith('/v1')) request.ticket = admission.admit();
    done();
  });
  // Not when the socket closes: the work and its memory outlast a client that has given up.
  app.addHook('onSend', ({ ticket }, _reply, _payload, done) => {
    if (ticket) admission.release(ticket);
    done();
  });
}
