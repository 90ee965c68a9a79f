import type { Logger } from 'pino';
import { listenFailure } from '../app/listen.js';
import type { RelaySettings } from '../app/settings.js';
import { Teardown } from '../app/teardown.js';
import { HookwrightError } from '../client/error.js';
import { SetupError } from '../core/errors.js';
import { within } from '../core/within.js';
import { Loop, type Pause, POLL_MS } from '../dispatch/loop.js';
import { Unreachable } from '../store/postgres/connect.js';
import { Api } from './api.js';
import { drain } from './drain.js';
import { Lister } from './lister.js';
import { Outbox } from './outbox.js';
import { Session, SILENCE_MS } from './session.js';
import { Status } from './status.js';

/** Measuring is also what keeps the connection from falling silent during a slow call to the API. */
const MEASURE_EVERY_MS = SILENCE_MS / 5;
/** Stopping at any point is safe. Waiting for the batch in hand only saves sending it again. */
const STOP_WITHIN_MS = 5000;
/** Listing gets slow while an open transaction holds the floor down, and must not fill a core then. */
const REST_PER_LISTING = 4;

export interface RelayOptions {
  settings: RelaySettings;
  api: { url: string; key: string };
  log: Logger;
  /** How soon to look for rows when no commit is announced. */
  pollMs?: number;
}

/** Throws what waiting cannot mend, such as a wrong key or a missing table, and starts through an outage. */
export function startRelay(
  options: RelayOptions,
): Promise<{ url: string | undefined; stop(): Promise<void> }> {
  const { settings, log } = options;
  return Teardown.around(async (teardown) => {
    const relay = new Relay(options);
    teardown.add(() => relay.stop());
    await relay.start();
    const { HOST: host, PORT: port } = settings;
    if (port === undefined) return { url: undefined, stop: teardown.run };

    const server = (await import('./server.js')).createHealthServer(relay.status);
    teardown.add(() => server.close());
    // It may share an environment with the publisher's own service, and can work without these routes.
    const url = await server
      .listen({ host, port })
      .catch(
        (error) =>
          void log.warn(`This relay serves no health routes. ${listenFailure(host, port, error).message}`),
      );
    return { url, stop: teardown.run };
  });
}

function isMisconfigured(error: unknown): boolean {
  if (error instanceof HookwrightError) return error.code === 'unauthorized' || error.code === 'forbidden';
  return error instanceof SetupError && !(error instanceof Unreachable);
}

/** What is known of the outbox holds only as long as the connection does. */
interface Connected {
  session: Session;
  outbox: Outbox;
  lister: Lister;
}

class Relay {
  readonly status: Status;
  private readonly api: Api;
  private readonly relaying: Loop;
  private readonly measuring: Loop;
  private readonly stopping = new AbortController();
  private connected: Connected | undefined;
  private failedAtWork = false;

  constructor(private readonly options: RelayOptions) {
    this.status = new Status(options.log);
    this.api = new Api(options.api);
    this.relaying = new Loop('relay', options.log, () => this.relay());
    this.measuring = new Loop('measuring of the outbox', options.log, () => this.measure());
  }

  async start(): Promise<void> {
    for (const check of await Promise.allSettled([this.connect(), this.api.confirm()])) {
      if (check.status === 'fulfilled') continue;
      if (isMisconfigured(check.reason)) throw check.reason;
      this.status.noteFailure(check.reason);
    }
    this.measuring.start();
    this.relaying.start();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await within<unknown>(
      STOP_WITHIN_MS,
      Promise.all([this.relaying.stop(), this.measuring.stop()]),
      () => {},
    );
    this.connected?.session.close();
  }

  private async connect(): Promise<Connected> {
    if (this.connected?.session.isOpen) return this.connected;
    const session = await Session.open(this.options.settings.HOOKWRIGHT_OUTBOX_URL, () =>
      this.relaying.kick(),
    );
    const outbox = new Outbox(session);
    this.connected = { session, outbox, lister: new Lister(outbox) };
    this.measuring.kick();
    return this.connected;
  }

  private async relay(): Promise<Pause> {
    const { api, status } = this;
    let isAtWork = false;
    try {
      const { outbox, lister } = await this.connect();
      await api.confirm();
      await outbox.ifFree(() => {
        isAtWork = true;
        return drain({ outbox, lister, api, status, stopping: this.stopping.signal });
      });
      // That another relay has the lock does not show that publishing works again.
      if (isAtWork || !this.failedAtWork) status.noteWorking();
      // That one hears of the same commits, so this one need not ask after each.
      const restMs = isAtWork ? Math.min(POLL_MS, lister.lastMs * REST_PER_LISTING) : POLL_MS;
      return { atMostMs: this.options.pollMs ?? POLL_MS, atLeastMs: restMs };
    } catch (error) {
      // A new connection checks the tables again, and finds the primary after a failover.
      if (!(error instanceof HookwrightError)) this.connected?.session.close();
      this.failedAtWork = isAtWork;
      status.noteFailure(error);
      return { atMostMs: POLL_MS, atLeastMs: POLL_MS };
    }
  }

  /** The loop logs a failure. */
  private async measure(): Promise<Pause> {
    const { connected, status } = this;
    try {
      status.backlog = connected?.session.isOpen
        ? await connected.outbox.measure(connected.lister.floor)
        : undefined;
    } catch (error) {
      status.backlog = undefined;
      throw error;
    }
    return { atMostMs: MEASURE_EVERY_MS };
  }
}
