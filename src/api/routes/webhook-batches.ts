import type { z } from 'zod';
import type { Problem } from '../../core/problems.js';
import { ADMINS } from '../auth.js';
import type { Routes } from '../context.js';
import { validateWithZod } from '../problems.js';
import { listOf } from '../schemas/common.js';
import {
  bulkPauseSchema,
  importResultSchema,
  importRowSchema,
  importSchema,
  statusResultSchema,
  webhookIdsSchema,
} from '../schemas/webhook-batches.js';

const IMPORT_BYTES = 4 * 1024 * 1024;

const validateRow = validateWithZod({ schema: importRowSchema, httpPart: 'body', method: 'POST', url: '' });

function parseRow(row: unknown) {
  const { value, error } = validateRow(row) as { value: z.output<typeof importRowSchema>; error?: Problem };
  return error ?? value;
}

export const webhookBatchRoutes: Routes = async (app, { editor }) => {
  const tags = ['Webhooks'];

  app.post(
    '/v1/webhooks/imports',
    {
      config: ADMINS,
      bodyLimit: IMPORT_BYTES,
      schema: {
        tags,
        operationId: 'importWebhooks',
        summary: 'Add those of up to 250 webhooks that are not there yet',
        body: importSchema,
        response: { 200: listOf(importResultSchema) },
      },
    },
    async ({ caller, body: { webhooks, ...options } }) => ({
      data: await editor.import(caller, { rows: webhooks.map(parseRow), ...options }),
    }),
  );

  for (const [path, status, body, operationId, summary] of [
    ['pauses', 'PAUSED', bulkPauseSchema, 'pauseWebhooks', 'Hold the deliveries of up to 250 webhooks'],
    [
      'activations',
      'ACTIVE',
      webhookIdsSchema,
      'activateWebhooks',
      'Activate up to 250 webhooks and send what was held',
    ],
  ] as const) {
    app.post(
      `/v1/webhooks/${path}`,
      {
        config: ADMINS,
        schema: {
          tags,
          operationId,
          summary,
          body,
          response: { 200: listOf(statusResultSchema) },
        },
      },
      async (request) => ({ data: await editor.setStatuses(request.caller, { ...request.body, status }) }),
    );
  }
};
