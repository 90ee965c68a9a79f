import { findAnyWebhooks } from '../../store/config/webhooks.js';
import { READERS } from '../auth.js';
import type { Routes } from '../context.js';
import { webhookNamesQuery, webhookNamesSchema } from '../schemas/names.js';

export const nameRoutes: Routes = async (app, { db }) => {
  app.get(
    '/v1/webhook-names',
    {
      config: READERS,
      schema: {
        tags: ['Webhooks'],
        operationId: 'getWebhookNames',
        summary: 'Read the descriptions and URLs of several webhooks, deleted ones too',
        querystring: webhookNamesQuery,
        response: { 200: webhookNamesSchema },
      },
    },
    async ({ caller, query }) => ({ data: await findAnyWebhooks(db, caller, query.ids.split(',')) }),
  );
};
