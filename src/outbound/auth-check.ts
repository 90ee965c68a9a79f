import { createPrivateKey, X509Certificate } from 'node:crypto';
import type { Auth } from '../core/auth.js';
import { codeOf } from '../core/errors.js';
import type { FieldError } from '../core/problems.js';
import type { Sender } from './sender.js';
import { secureContextOf } from './tls.js';

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;
const NOT_CERTIFICATES = 'must be one or more certificates in PEM form, with their line breaks';

/** What the schema cannot tell: whether the certificates load and the token URL may be reached. */
export async function authProblems(auth: Auth, sender: Sender): Promise<FieldError[]> {
  const messages = {
    tokenUrl: auth.type === 'oauth2' ? await tokenUrlProblem(auth.tokenUrl, sender) : undefined,
    ca: auth.ca && !certificatesIn(auth.ca) ? NOT_CERTIFICATES : undefined,
    ...identityProblem(auth),
  };
  return Object.entries(messages).flatMap(([field, message]) =>
    message ? [{ path: `auth.${field}`, message }] : [],
  );
}

async function tokenUrlProblem(tokenUrl: string, sender: Sender): Promise<string | undefined> {
  const problem = await sender.urlProblem(tokenUrl);
  if (problem) return problem;
  const { username, password } = new URL(tokenUrl.trim());
  return username || password ? 'must not hold credentials; use clientId and clientSecret' : undefined;
}

function identityProblem({ certificate, privateKey }: Auth): { certificate?: string; privateKey?: string } {
  if (!certificate || !privateKey) return {};
  const leaf = certificatesIn(certificate)?.[0];
  if (!leaf) return { certificate: NOT_CERTIFICATES };
  if (Date.parse(leaf.validTo) < Date.now()) return { certificate: `expired on ${leaf.validTo}` };
  try {
    // An explicit passphrase keeps OpenSSL from asking for one on the terminal.
    const key = createPrivateKey({ key: privateKey, passphrase: '' });
    if (!leaf.checkPrivateKey(key)) return { privateKey: 'does not belong to the first certificate' };
  } catch {
    return { privateKey: 'must be a private key in PEM form, without a passphrase' };
  }
  try {
    secureContextOf({ certificate, privateKey });
    return {};
  } catch (error) {
    return { certificate: `cannot be used for TLS (${codeOf(error)})` };
  }
}

function certificatesIn(pem: string): X509Certificate[] | undefined {
  try {
    return pem.match(PEM_CERTIFICATE)?.map((block) => new X509Certificate(block));
  } catch {
    return undefined;
  }
}
