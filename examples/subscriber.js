// Receives webhooks of the standard profile. It reads WEBHOOK_SECRET and PORT.
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
// In a project of your own, install hookwright-client (see docs/client.md) and import from 'hookwright-client/verify'.
import { VerificationError, verify } from 'hookwright/verify';

const { WEBHOOK_SECRET: secret, PORT = 3000 } = process.env;
if (!secret) throw new Error('Set WEBHOOK_SECRET to the secret of the webhook.');

// In a real subscriber this is a unique constraint, written in the same transaction as the work.
const handled = new Set();

const server = createServer(async (request, response) => {
  try {
    const { headers } = request;
    const payload = verify({ profile: 'standard', secret, headers, body: await buffer(request) });
    const id = headers['webhook-id'];
    console.log(handled.has(id) ? `Duplicate ${id}` : `Received ${id} ${payload}`);
    handled.add(id);
    response.writeHead(204).end();
  } catch (error) {
    console.error(`Refused: ${error.message}`);
    response.writeHead(error instanceof VerificationError ? 401 : 500).end();
  }
});

server.listen(Number(PORT), '127.0.0.1', () => {
  console.log(`Listening on http://127.0.0.1:${server.address().port}/`);
});
