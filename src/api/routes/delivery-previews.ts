import { z } from 'zod';
import type { Principal } from '../../core/access.js';
import { found, Problem } from '../../core/problems.js';
import { redact } from '../../core/redact.js';
import { retryPlan } from '../../core/schedule.js';
import { requestedUrl } from '../../outbound/url.js';
import { hiddenPaths } from '../../profiles/render.js';
import { maskedRequest } from '../../routing/masked-request.js';
import { findNamedProfile, requireProfile } from '../../routing/profiles.js';
import { attemptsOf } from '../../store/history/attempts.js';
import { findDelivery } from '../../store/history/deliveries.js';
import { findDeliverySource } from '../../store/history/delivery-sources.js';
import { pathsHiddenFrom } from '../../webhooks/portal-limits.js';
import { ANYONE } from '../auth.js';
import type { Routes } from '../context.js';
import { listDelays } from '../listed-delays.js';
import { orConflict } from '../sample-request.js';
import { uuid } from '../schemas/common.js';
import { deliveryRequestSchema, deliveryScheduleSchema } from '../schemas/previews.js';

const NO_ATTEMPT_ID = '00000000-0000-0000-0000-000000000000';

export const deliveryPreviewRoutes: Routes = async (app, { db }) => {
  const one = { tags: ['Deliveries'], params: z.object({ id: uuid }) };

  async function read(caller: Principal, id: string) {
    const delivery = found(await findDelivery(db, caller, id), 'delivery');
    return { delivery, source: found(await findDeliverySource(db, delivery), 'delivery') };
  }

  app.get(
    '/v1/deliveries/:id/request',
    {
      config: ANYONE,
      schema: {
        ...one,
        operationId: 'getDeliveryRequest',
        summary: 'Read a delivery’s body, as its webhook’s present settings render it',
        description:
          'A portal token does not see what is redacted for any of its tenant’s webhooks. ' +
          'The answer is 409, naming the field, if the profile needs one that is not there. ' +
          'It is 409 too once the event has been erased.',
        response: { 200: deliveryRequestSchema },
      },
    },
    async ({ caller, params }) => {
      const { delivery, source } = await read(caller, params.id);
      if (source.erased)
        throw new Problem('conflict', 'The event has been erased, so there is no body to show.');
      const profile = await findNamedProfile(db, source.profile);
      if (!profile)
        throw new Problem('conflict', 'The delivery’s webhook and its profile have been deleted.');
      const hiddenFromCaller = caller.tenant === null ? [] : await pathsHiddenFrom(db, caller.tenant);
      const data = redact(source.data, [...hiddenPaths(profile, source.options), ...hiddenFromCaller]);
      const latest = (await attemptsOf(db, delivery.id, delivery.attemptCount)).at(-1);
      const message = {
        event: { ...source, data },
        webhookId: delivery.webhookId,
        deliveryId: delivery.id,
        attemptId: latest?.id ?? NO_ATTEMPT_ID,
        attemptNumber: latest?.number ?? 1,
        now: latest?.startedAt.getTime() ?? Date.now(),
      };
      const webhook = {
        url: requestedUrl(source.url),
        externalId: source.externalId,
        metadata: source.metadata,
      };
      const request = orConflict(() => maskedRequest(profile, message, webhook));
      return { ...request, encrypted: profile.cipher !== undefined, redacted: data !== source.data };
    },
  );

  app.get(
    '/v1/deliveries/:id/schedule',
    {
      config: ANYONE,
      schema: {
        ...one,
        operationId: 'getDeliverySchedule',
        summary: 'Read the attempts that a delivery still has to come',
        response: { 200: deliveryScheduleSchema },
      },
    },
    async ({ caller, params }) => {
      const { delivery, source } = await read(caller, params.id);
      const isWaiting = ['PENDING', 'RETRYING', 'HELD'].includes(delivery.status) && !source.webhookDeleted;
      if (!isWaiting) return { attempts: [], truncated: false };
      const { schedule } = await requireProfile(db, source.profile);
      const plan = retryPlan(schedule, source.isTest ? { delays: [] } : source.options.retry);
      let at = Math.max(delivery.nextAttemptAt?.getTime() ?? 0, Date.now());
      const { delays, truncated } = listDelays(plan, {
        count: delivery.step + 1,
        elapsedMs: at - (delivery.scheduleStartedAt?.getTime() ?? at),
      });
      const attempts = [0, ...delays].map((delay, index) => {
        at += delay;
        return { number: delivery.attemptCount + 1 + index, at: new Date(at).toISOString() };
      });
      return { attempts, truncated };
    },
  );
};
