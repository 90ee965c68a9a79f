import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { DEFAULT_TENANT } from '../../core/event.js';
import { nameField } from '../../core/fields.js';
import { newId } from '../../core/ids.js';
import { found } from '../../core/problems.js';
import { retryPlan } from '../../core/schedule.js';
import { createRenderer, type Message } from '../../profiles/render.js';
import { generateSecret } from '../../profiles/secrets.js';
import { findNamedProfile } from '../../routing/profiles.js';
import { READERS } from '../auth.js';
import type { Routes } from '../context.js';
import { listDelays } from '../listed-delays.js';
import { profilePreviewSchema } from '../schemas/previews.js';

const sampleMessage = (): Message => ({
  event: {
    id: newId('evt'),
    type: 'order.paid',
    tenant: DEFAULT_TENANT,
    createdAt: new Date(),
    attributes: {},
    data: '{"orderId":"ord_1042","amount":49.90,"currency":"EUR"}',
  },
  webhookId: newId('wh'),
  deliveryId: randomUUID(),
  attemptId: randomUUID(),
  attemptNumber: 1,
  now: Date.now(),
});

export const profilePreviewRoutes: Routes = async (app, { db }) => {
  app.get(
    '/v1/profiles/:name/preview',
    {
      config: READERS,
      schema: {
        tags: ['Profiles'],
        operationId: 'previewProfile',
        summary: 'Render a sample request, and list the retry schedule',
        params: z.object({ name: nameField }),
        response: { 200: profilePreviewSchema },
      },
    },
    async ({ params }) => {
      const profile = found(await findNamedProfile(db, params.name), 'profile');
      const secret = generateSecret(profile, 'hmac');
      const renderer = createRenderer(profile, {
        secret,
        signing: 'hmac',
        fields: 'ALL',
        headers: {},
        redact: [],
      });
      const message = sampleMessage();
      const { headers, body } = renderer.render(message);
      const { delays, truncated } = listDelays(retryPlan(profile.schedule));
      const plaintext = profile.cipher ? renderer.plaintext(message) : null;
      return { secret, headers, body: body.toString(), plaintext, retryDelaysMs: delays, truncated };
    },
  );
};
