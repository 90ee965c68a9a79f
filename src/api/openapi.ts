import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { jsonSchemaTransform, jsonSchemaTransformObject } from 'fastify-type-provider-zod';
import { VERSION } from '../core/version.js';
import { type Document, fitForGenerators } from './openapi-generators.js';
import { problemSchema } from './schemas/common.js';

const problem = (description: string) => ({
  description,
  content: { 'application/problem+json': { schema: problemSchema } },
});

const PROBLEM_RESPONSES = { '4xx': problem('Refused'), '5xx': problem('Not done; it can be sent again') };

/** Swagger UI's own redirect drops a proxy's prefix, and its page finds no files if there is a query. */
function redirectToPage({ url }: FastifyRequest, reply: FastifyReply, done: () => void): void {
  if (url.startsWith('/docs/static/index.html')) reply.redirect('../');
  else if (url.startsWith('/docs/?')) reply.redirect('./');
  else if (url.startsWith('/docs?')) reply.redirect('docs/');
  else done();
}

/** The document is made from the schemas that validate, and from the roles that are enforced. */
export async function serveOpenApi(app: FastifyInstance): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Hookwright', version: VERSION, description: 'Durable outbound webhooks.' },
      // Relative to the document, like every address here, so that a proxy's path prefix is kept.
      servers: [{ url: '.' }],
      components: { securitySchemes: { key: { type: 'http', scheme: 'bearer' } } },
    },
    stripBasePath: false,
    transform(document) {
      const roles = document.route.config?.roles;
      if (!roles) return jsonSchemaTransform(document);
      const { description, response } = document.schema;
      const schema = {
        ...document.schema,
        description: [description, `Roles: ${roles.join(', ')}.`].filter(Boolean).join('\n\n'),
        security: [{ key: [] }],
        response: { ...(response as object), ...PROBLEM_RESPONSES },
      };
      return jsonSchemaTransform({ ...document, schema });
    },
    transformObject(document) {
      const finished = jsonSchemaTransformObject(document);
      fitForGenerators(finished as Document);
      return finished;
    },
  });
  await app.register(swaggerUi, {
    routePrefix: '/docs',
    indexPrefix: '.',
    // The standard layout adds only a logo, whose inline style the policy forbids.
    uiConfig: { layout: 'BaseLayout' },
    uiHooks: { onRequest: redirectToPage },
    transformSpecification: (document) => ({ ...document, servers: [{ url: '..' }] }),
    transformSpecificationClone: false,
    staticCSP: true,
    // Over plain HTTP on any host but localhost, this directive would leave the page blank.
    transformStaticCSP: (policy) => policy.replace(' upgrade-insecure-requests;', ''),
    theme: { title: 'Hookwright API' },
  });
  app.get('/openapi.json', { schema: { hide: true } }, () => app.swagger());
}
