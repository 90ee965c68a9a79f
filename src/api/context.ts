import type { FastifyPluginAsyncZod } from 'fastify-type-provider-zod';
import type { Principal, Role } from '../core/access.js';
import type { Portal } from '../core/portal.js';
import type { Publisher } from '../routing/publisher.js';
import type { WebhookStore } from '../store/config/webhooks.js';
import type { Database } from '../store/postgres/database.js';
import type { DatabaseWatch } from '../store/postgres/watch.js';
import type { Health } from '../telemetry/health.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { WebhookEditor } from '../webhooks/editor.js';

/** What the routes work with. */
export interface ApiContext {
  db: Database;
  /** For what every publish waits on. */
  hotDb: Database;
  watch: DatabaseWatch;
  webhooks: WebhookStore;
  editor: WebhookEditor;
  publisher: Publisher;
  metrics: Metrics;
  health: Health;
  adminKey: string;
  /** Where people reach this API, when that is not the Host that they send. */
  publicUrl: string | undefined;
  portal: Portal;
  workflowUrl(workflowId: string): string;
  temporalIsUp(): Promise<boolean>;
}

export type Routes = FastifyPluginAsyncZod<ApiContext>;

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Who may call the route. Start-up fails for a route under /v1 that does not say. */
    roles?: readonly Role[];
    /** How many levels the body has around an event's `data`. */
    envelopeDepth?: number;
  }
  interface FastifyRequest {
    caller: Principal;
    /** The body as text, from which `data` is cut. */
    bodyText: string;
  }
}
