import { randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { listen } from './listen.js';

/** An OAuth2 client-credentials server. Give `auth` to a webhook; its receiver can ask `accepts(header)`. */
export async function startTokenServer({
  clientId = 'shop:1',
  clientSecret = 'client s3cret+/%',
  expiresIn = 3600,
} = {}) {
  const requests = [];
  const issued = [];
  const valid = new Set();
  const server = createServer(async (request, response) => {
    const form = Object.fromEntries(new URLSearchParams(await text(request)));
    requests.push({ headers: request.headers, form });
    const basic = request.headers.authorization?.replace('Basic ', '');
    const [id, secret] = basic
      ? Buffer.from(basic, 'base64').toString().split(':').map(decodeURIComponent)
      : [form.client_id, form.client_secret];
    const answer = (status, body) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    if (id !== clientId || secret !== clientSecret) {
      return answer(401, { error: 'invalid_client', error_description: `${secret} is wrong` });
    }
    if (form.grant_type !== 'client_credentials') return answer(400, { error: 'unsupported_grant_type' });
    const token = randomUUID();
    issued.push(token);
    valid.add(`Bearer ${token}`);
    answer(200, { access_token: token, token_type: 'Bearer', expires_in: expiresIn });
  });
  const { port, close } = await listen(server);
  return {
    auth: { type: 'oauth2', tokenUrl: `http://127.0.0.1:${port}/token`, clientId, clientSecret },
    requests,
    issued,
    accepts: (authorization) => valid.has(authorization),
    revokeAll: () => valid.clear(),
    close,
  };
}
