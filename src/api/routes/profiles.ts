import { z } from 'zod';
import { nameField } from '../../core/fields.js';
import { profileWarnings } from '../../profiles/warnings.js';
import { findNamedProfile, listProfiles, type NamedProfile } from '../../routing/profiles.js';
import { mapPage, pageOfFixed } from '../../store/postgres/paging.js';
import { putProfile, removeProfile } from '../../webhooks/custom-profiles.js';
import { profilesShownTo, shownProfile } from '../../webhooks/portal-profiles.js';
import { ADMINS, READERS } from '../auth.js';
import type { Routes } from '../context.js';
import { noContent, pageOf, pageQuery } from '../schemas/common.js';
import { namedProfileSchema, profileChangeSchema } from '../schemas/profiles.js';

const profileView = (profile: NamedProfile) => ({ ...profile, warnings: profileWarnings(profile) });

export const profileRoutes: Routes = async (app, { db, webhooks, portal }) => {
  const tags = ['Profiles'];
  const one = { tags, params: z.object({ name: nameField }), response: { 200: namedProfileSchema } };

  app.get(
    '/v1/profiles',
    {
      config: READERS,
      schema: {
        tags,
        operationId: 'listProfiles',
        summary: 'List profiles: your own, then the built-in ones',
        querystring: pageQuery,
        response: { 200: pageOf(namedProfileSchema) },
      },
    },
    async ({ caller, query }) => {
      const names = await profilesShownTo(db, caller, portal);
      if (!names) return mapPage(await listProfiles(db, query), profileView);
      const profiles = await Promise.all(names.map((name) => findNamedProfile(db, name)));
      return mapPage(
        pageOfFixed(
          profiles.filter((each) => each !== undefined),
          query,
        ),
        profileView,
      );
    },
  );

  app.get(
    '/v1/profiles/:name',
    { config: READERS, schema: { ...one, operationId: 'getProfile', summary: 'Read a profile' } },
    async ({ caller, params }) => profileView(await shownProfile(db, caller, portal, params.name)),
  );

  app.put(
    '/v1/profiles/:name',
    {
      config: ADMINS,
      schema: {
        ...one,
        operationId: 'putProfile',
        summary: 'Add or replace a profile',
        body: profileChangeSchema,
      },
    },
    async ({ caller, params: { name }, body }) => {
      const {
        name: _name,
        builtin: _builtin,
        publicKeyPem: _key,
        warnings: _warnings,
        privateKey,
        ...profile
      } = body;
      const publicKeyPem = await putProfile(db, webhooks, caller, { name, profile, privateKey });
      return profileView({ name, builtin: false, ...profile, publicKeyPem });
    },
  );

  app.delete(
    '/v1/profiles/:name',
    {
      config: ADMINS,
      schema: {
        ...one,
        operationId: 'deleteProfile',
        summary: 'Delete a profile that no webhook uses',
        response: { 204: noContent },
      },
    },
    async ({ caller, params }, reply) => {
      await removeProfile(db, webhooks, caller, params.name);
      return reply.code(204).send();
    },
  );
};
