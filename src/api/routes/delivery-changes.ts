import { z } from 'zod';
import { Problem } from '../../core/problems.js';
import { MANAGERS, RESENDERS } from '../auth.js';
import type { Routes } from '../context.js';
import { cancel, type Outcomes, resend } from '../delivery-actions.js';
import { readDeliveryView } from '../delivery-view.js';
import { listOf, uuid } from '../schemas/common.js';
import { deliveryIdsSchema, deliveryResultSchema, deliverySchema } from '../schemas/deliveries.js';

const params = z.object({ id: uuid });

/** PostgreSQL reads a UUID in either case, and writes it in lower case. */
const outcomeFor = (id: string, outcomes: Outcomes) =>
  outcomes.get(id.toLowerCase()) ?? new Problem('not_found', 'There is no such delivery.');

function requireDone(id: string, outcomes: Outcomes): void {
  const outcome = outcomeFor(id, outcomes);
  if (outcome instanceof Problem) throw outcome;
}

function resultOf(id: string, outcomes: Outcomes): z.input<typeof deliveryResultSchema> {
  const outcome = outcomeFor(id, outcomes);
  if (!(outcome instanceof Problem)) return { id, outcome };
  return { id, outcome: 'REFUSED', error: { code: outcome.code, message: outcome.message } };
}

export const deliveryChangeRoutes: Routes = async (app, context) => {
  const tags = ['Deliveries'];

  app.post(
    '/v1/deliveries/:id/resends',
    {
      config: RESENDERS,
      schema: {
        tags,
        operationId: 'resendDelivery',
        summary: 'Send a delivery again under the same id',
        description: 'A finished delivery starts its schedule again; a waiting one is tried now.',
        params,
        response: { 202: deliverySchema },
      },
    },
    async ({ caller, params: { id } }, reply) => {
      const before = await readDeliveryView(context, caller, id);
      requireDone(id, await resend(context, caller, [id]));
      const after = await readDeliveryView(context, caller, id);
      // The answer is PENDING even if the attempt is over by now.
      const asked = { ...before, status: 'PENDING' as const, nextAttemptAt: null, waitingFor: null };
      return reply.code(202).send(after.status === 'PENDING' ? after : asked);
    },
  );

  app.post(
    '/v1/deliveries/:id/cancellations',
    {
      config: MANAGERS,
      schema: {
        tags,
        operationId: 'cancelDelivery',
        summary: 'Stop further attempts',
        description: 'An attempt under way is not recalled, and counts if it succeeds.',
        params,
        response: { 200: deliverySchema },
      },
    },
    async ({ caller, params: { id } }) => {
      requireDone(id, await cancel(context, caller, [id]));
      return readDeliveryView(context, caller, id);
    },
  );

  for (const [path, config, act, operationId, summary] of [
    ['resends', RESENDERS, resend, 'resendDeliveries', 'Send up to 250 deliveries again'],
    ['cancellations', MANAGERS, cancel, 'cancelDeliveries', 'Stop further attempts of up to 250 deliveries'],
  ] as const) {
    app.post(
      `/v1/deliveries/${path}`,
      {
        config,
        schema: {
          tags,
          operationId,
          summary,
          description:
            'The results are in the order of the ids. One that is refused does not stop the others.',
          body: deliveryIdsSchema,
          response: { 200: listOf(deliveryResultSchema) },
        },
      },
      async ({ caller, body: { ids } }) => {
        const possible = ids.filter((id) => uuid.safeParse(id).success);
        const outcomes = await act(context, caller, possible);
        return { data: ids.map((id) => resultOf(id, outcomes)) };
      },
    );
  }
};
