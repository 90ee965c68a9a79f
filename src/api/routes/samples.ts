import { compileDataSchema } from '../../core/data-schema.js';
import { FROM_PORTAL, TEST_EVENT_TYPE } from '../../core/event.js';
import { found, invalidFields, Problem } from '../../core/problems.js';
import { keyTypeOf } from '../../profiles/keys.js';
import { queueTestDelivery } from '../../routing/own-events.js';
import { requireProfile } from '../../routing/profiles.js';
import { audit } from '../../store/access/audit.js';
import { findEventType } from '../../store/config/event-types.js';
import { MANAGERS } from '../auth.js';
import { memberSpan } from '../body.js';
import type { Routes } from '../context.js';
import { readDeliveryView } from '../delivery-view.js';
import { byId } from '../schemas/common.js';
import { deliverySchema } from '../schemas/deliveries.js';
import { sampleSchema } from '../schemas/samples.js';

/** Others trust a key pair's signature as the operator's word, so a tenant could have an event forged. */
const keyPairRefusal = () =>
  new Problem('forbidden', 'A portal token cannot choose the data that a key pair signs.', [
    { path: 'data', message: 'must be left as the example for this webhook' },
  ]);

export const sampleRoutes: Routes = async (app, context) => {
  const { db, webhooks } = context;

  app.post(
    '/v1/webhooks/:id/deliveries',
    {
      config: MANAGERS,
      schema: {
        tags: ['Deliveries'],
        operationId: 'testWebhook',
        summary: 'Send a test or a sample of any type to this webhook, once, whatever its status',
        params: byId,
        body: sampleSchema,
        response: { 202: deliverySchema },
      },
    },
    async ({ caller, params, body, bodyText }, reply) => {
      const { type = TEST_EVENT_TYPE } = body;
      const webhook = found(await webhooks.find(db, caller, params.id), 'webhook');
      const { schema = null, example } = (await findEventType(db, type)) ?? {};
      const span = body.data && memberSpan(bodyText, 0, 'data');
      const isFromPortal = span && caller.role === 'portal';
      if (isFromPortal && keyTypeOf(await requireProfile(db, webhook.profile))) throw keyPairRefusal();
      const violations = body.data && schema !== null ? compileDataSchema(schema)(body.data) : [];
      if (violations.length > 0) throw invalidFields(violations, 'schema_violation');

      const data = span && bodyText.slice(span.start, span.end);
      const attributes = isFromPortal ? { [FROM_PORTAL]: 'true' } : undefined;
      const sample = { type, data, attributes, example: type === TEST_EVENT_TYPE ? undefined : example };
      const id = await db.transaction(async (tx) => {
        const deliveryId = await queueTestDelivery(tx, webhook, sample);
        const subject = { subjectId: webhook.id, webhookId: webhook.id, tenant: webhook.tenant };
        await audit(tx, caller, { action: 'webhook.tested', ...subject, details: { deliveryId, type } });
        return deliveryId;
      });
      return reply.code(202).send(await readDeliveryView(context, caller, id));
    },
  );
};
