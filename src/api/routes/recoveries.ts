import type { z } from 'zod';
import type { Principal } from '../../core/access.js';
import { nameField } from '../../core/fields.js';
import { newId } from '../../core/ids.js';
import { found, invalidField } from '../../core/problems.js';
import { workflowIdOf } from '../../core/workflow-contract.js';
import { audit } from '../../store/access/audit.js';
import { findAnyWebhook } from '../../store/config/webhooks.js';
import {
  countUndelivered,
  createRecovery,
  findRecovery,
  type Recovery,
} from '../../store/history/recoveries.js';
import { refuseSendingWhilePaused } from '../../webhooks/locks.js';
import { MANAGERS, READERS } from '../auth.js';
import type { Routes } from '../context.js';
import { byId } from '../schemas/common.js';
import { newRecoverySchema, recoverySchema } from '../schemas/recoveries.js';
import { withIsoTime, workflowUrlFor } from '../views.js';

function statusOf({ phase, waiting }: Recovery) {
  if (phase === 'cancelled') return 'CANCELLED';
  return phase === 'finished' || (phase === 'sending' && waiting === 0) ? 'COMPLETED' : 'RUNNING';
}

export const recoveryRoutes: Routes = async (app, context) => {
  const { db, webhooks } = context;
  const tags = ['Webhooks'];
  const view = async (caller: Principal, recovery: Recovery): Promise<z.input<typeof recoverySchema>> => ({
    ...withIsoTime(recovery),
    status: statusOf(recovery),
    since: recovery.since.toISOString(),
    until: recovery.until.toISOString(),
    done: recovery.queued - recovery.waiting,
    undelivered: statusOf(recovery) === 'RUNNING' ? null : await countUndelivered(db, recovery),
    workflowUrl: workflowUrlFor(context, caller, workflowIdOf('recovery', recovery.id)),
  });

  app.post(
    '/v1/webhooks/:id/recoveries',
    {
      config: MANAGERS,
      schema: {
        tags,
        operationId: 'startRecovery',
        summary: 'Resend every FAILED delivery that was created in a span, and if asked the waiting retries',
        params: byId,
        body: newRecoverySchema,
        response: { 202: recoverySchema },
      },
    },
    async ({ caller, params, body }, reply) => {
      const webhook = found(await webhooks.find(db, caller, params.id), 'webhook');
      refuseSendingWhilePaused(caller, webhook);
      if (body.until && body.until <= body.since) throw invalidField('until', 'must be later than since');
      // The span ends now at the latest, so that a recovery does not chase what fails while it runs.
      const until = new Date(Math.min(body.until?.getTime() ?? Infinity, Date.now() + 1));
      const recovery = await db.transaction(async (tx) => {
        const created = await createRecovery(tx, newId('rec'), webhook, { ...body, until });
        const { id: recoveryId, since, missing, retrying, total } = created;
        await audit(tx, caller, {
          action: 'webhook.recovery_started',
          subjectId: webhook.id,
          tenant: webhook.tenant,
          webhookId: webhook.id,
          details: {
            recoveryId,
            since: since.toISOString(),
            until: until.toISOString(),
            missing,
            retrying,
            total,
          },
        });
        return created;
      });
      return reply.code(202).send(await view(caller, recovery));
    },
  );

  app.get(
    '/v1/webhooks/:id/recoveries/:recoveryId',
    {
      config: READERS,
      schema: {
        tags,
        operationId: 'getRecovery',
        summary: 'Read a recovery’s progress',
        params: byId.extend({ recoveryId: nameField }),
        response: { 200: recoverySchema },
      },
    },
    async ({ caller, params }) => {
      found(await findAnyWebhook(db, caller, params.id), 'webhook');
      const recovery = await findRecovery(db, params.recoveryId);
      return view(caller, found(recovery?.webhookId === params.id ? recovery : undefined, 'recovery'));
    },
  );
};
