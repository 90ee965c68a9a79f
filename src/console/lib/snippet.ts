import type { Profile } from './types.js';

/** A whole subscriber. The verifier knows a built-in profile by name, and is given the rules of any other. */
export function verificationSnippet(profile: Profile, publicKey: string | null): string {
  const { name, builtin, headers, signatures, cipher, secret } = profile;
  const rules = builtin ? `'${name}'` : JSON.stringify({ headers, signatures, cipher, secret }, null, 2);
  return `import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { VerificationError, verify } from 'hookwright/verify';

const profile = ${rules};
const secret = ${publicKey ? `'${publicKey}'; // The public key` : 'process.env.WEBHOOK_SECRET;'}

const server = createServer(async (request, response) => {
  try {
    const body = await buffer(request); // The raw bytes, never parsed JSON
    const payload = verify({ profile, secret, headers: request.headers, body });
    console.log(payload); // Store it here, before replying
    response.writeHead(204).end();
  } catch (error) {
    response.writeHead(error instanceof VerificationError ? 401 : 500).end();
  }
});
server.listen(process.env.PORT ?? 3000, '127.0.0.1', () => {
  console.log('Port', server.address().port);
});
`;
}
