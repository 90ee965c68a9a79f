import { z } from 'zod';
import type { NewAuditEntry } from '../../core/audit.js';
import { changesBetween } from '../../core/changes.js';
import { compileDataSchema } from '../../core/data-schema.js';
import { messageOf } from '../../core/errors.js';
import { eventNameField, nameField } from '../../core/fields.js';
import { found, invalidField, invalidFields } from '../../core/problems.js';
import type { Catalog } from '../../profiles/catalogs/catalog.js';
import { CATALOGS } from '../../profiles/catalogs/index.js';
import { audit } from '../../store/access/audit.js';
import {
  deleteEventType,
  type EventType,
  findEventType,
  listEventTypes,
  saveEventType,
} from '../../store/config/event-types.js';
import { changeConfig } from '../../store/config/version.js';
import { mapPage, type Page, pageOfFixed } from '../../store/postgres/paging.js';
import { ADMINS, READERS } from '../auth.js';
import { memberSpan, sendJsonText, withRawMember } from '../body.js';
import type { Routes } from '../context.js';
import { noContent, pageOf, pageQuery } from '../schemas/common.js';
import {
  catalogImportSchema,
  catalogSchema,
  eventTypeChangeSchema,
  eventTypeSchema,
} from '../schemas/event-types.js';

/** Examples are answered as they were written, so these views are JSON text. */
const typeText = ({ type, description, schema, example }: EventType, more = {}) =>
  withRawMember({ type, description, schema, ...more }, 'example', example ?? 'null');

const pageText = ({ data, nextCursor }: Page<string>) => withRawMember({ nextCursor }, 'data', `[${data}]`);

const typesOf = ({ eventTypes }: Catalog) => eventTypes.map((each) => ({ schema: null, ...each }));

function catalogText([name, catalog]: [string, Catalog]): string {
  const recommended = catalog.eventTypes.filter((each) => each.recommended).map(({ type }) => type);
  const types = typesOf(catalog).map((each) => typeText(each, { recommended: each.recommended }));
  return withRawMember({ name, description: catalog.description, recommended }, 'eventTypes', `[${types}]`);
}

function checkSchema({ schema, example }: z.output<typeof eventTypeChangeSchema>): void {
  if (schema === undefined || schema === null) return;
  let validate: ReturnType<typeof compileDataSchema>;
  try {
    validate = compileDataSchema(schema);
  } catch (error) {
    throw invalidField('schema', messageOf(error));
  }
  const errors = example ? validate(example) : [];
  if (errors.length === 0) return;
  throw invalidFields(
    errors.map(({ path, message }) => ({ path: path.replace(/^data/, 'example'), message })),
  );
}

function entriesAbout(before: EventType | undefined, { type, ...after }: EventType): NewAuditEntry[] {
  const changes = changesBetween(before, after, ['schema', 'example']);
  if (before && changes.length === 0) return [];
  return [{ action: before ? 'event_type.changed' : 'event_type.created', subjectId: type, changes }];
}

export const eventTypeRoutes: Routes = async (app, { db }) => {
  const tags = ['Event types'];
  const one = { tags, params: z.object({ type: eventNameField }), response: { 200: eventTypeSchema } };

  app.get(
    '/v1/event-types',
    {
      config: READERS,
      schema: {
        tags,
        operationId: 'listEventTypes',
        summary: 'List registered event types',
        querystring: pageQuery,
        response: { 200: pageOf(eventTypeSchema) },
      },
    },
    async ({ query }, reply) =>
      sendJsonText(reply, pageText(mapPage(await listEventTypes(db, query), typeText))),
  );

  app.get(
    '/v1/event-types/:type',
    { config: READERS, schema: { ...one, operationId: 'getEventType', summary: 'Read an event type' } },
    async ({ params }, reply) =>
      sendJsonText(reply, typeText(found(await findEventType(db, params.type), 'event type'))),
  );

  app.put(
    '/v1/event-types/:type',
    {
      config: ADMINS,
      schema: {
        ...one,
        operationId: 'putEventType',
        summary: 'Register or replace an event type',
        body: eventTypeChangeSchema,
      },
    },
    async ({ caller, params: { type }, body, bodyText }, reply) => {
      checkSchema(body);
      const span = body.example && memberSpan(bodyText, 0, 'example');
      const example = span ? bodyText.slice(span.start, span.end) : null;
      const eventType = { type, description: body.description ?? null, schema: body.schema ?? null, example };
      await changeConfig(db, async (tx) => {
        await audit(tx, caller, entriesAbout(await findEventType(tx, type), eventType));
        await saveEventType(tx, eventType, { replace: true });
      });
      return sendJsonText(reply, typeText(eventType));
    },
  );

  app.delete(
    '/v1/event-types/:type',
    {
      config: ADMINS,
      schema: {
        ...one,
        operationId: 'deleteEventType',
        summary: 'Forget an event type; it can still be published',
        response: { 204: noContent },
      },
    },
    async ({ caller, params }, reply) => {
      await changeConfig(db, async (tx) => {
        const { type } = found(await deleteEventType(tx, params.type), 'event type');
        await audit(tx, caller, { action: 'event_type.deleted', subjectId: type });
      });
      return reply.code(204).send();
    },
  );

  app.get(
    '/v1/catalogs',
    {
      config: READERS,
      schema: {
        tags,
        operationId: 'listCatalogs',
        summary: 'List the providers’ catalogs',
        querystring: pageQuery,
        response: { 200: pageOf(catalogSchema) },
      },
    },
    async ({ query }, reply) =>
      sendJsonText(reply, pageText(mapPage(pageOfFixed([...CATALOGS], query), catalogText))),
  );

  app.post(
    '/v1/catalogs/:name/imports',
    {
      config: ADMINS,
      schema: {
        tags,
        operationId: 'importCatalog',
        summary: 'Register a provider’s event types',
        params: z.object({ name: nameField }),
        response: { 200: catalogImportSchema },
      },
    },
    ({ caller, params }) => {
      const catalog = found(CATALOGS.get(params.name), 'catalog');
      return changeConfig(db, async (tx) => {
        const result = { imported: [] as string[], kept: [] as string[] };
        for (const eventType of typesOf(catalog)) {
          const isNew = await saveEventType(tx, eventType, { replace: false });
          (isNew ? result.imported : result.kept).push(eventType.type);
        }
        const details = { catalog: params.name };
        await audit(
          tx,
          caller,
          result.imported.map((subjectId) => ({ action: 'event_type.created', subjectId, details })),
        );
        return result;
      });
    },
  );
};
