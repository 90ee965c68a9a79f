import { randomUUID } from 'node:crypto';
import { access, constants, mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createTransport } from 'nodemailer';
import { SetupError } from '../core/errors.js';
import { isUrl } from '../core/urls.js';

export interface Mail {
  to: string[];
  subject: string;
  text: string;
}

interface Refusal {
  recipient: string;
  /** The server's own words. */
  reason: string;
  permanent: boolean;
}

/** How nodemailer tells of refused recipients: on its result, or on its error if that was all of them. */
interface Rejections {
  rejectedErrors?: { recipient?: string; response?: string; responseCode?: number }[];
}

/** 530 asks us to log in, and 552 is an old way to say "too many recipients". Neither is about the address. */
const PASSING_5XX = [530, 552];

export interface Mailer {
  /** Gives the recipients that were refused; the others have the mail. Rejects if it fails as a whole. */
  send(mail: Mail): Promise<Refusal[]>;
  /** Rejects if the server refuses the connection or login, or the folder cannot be written. */
  verify(): Promise<void>;
  close(): void;
}

export function createMailer(destination: { smtpUrl: string } | { folder: string }, from: string): Mailer {
  return 'smtpUrl' in destination
    ? smtpMailer(destination.smtpUrl, from)
    : folderMailer(destination.folder, from);
}

/** Without `requireTLS`, the login goes in clear whenever STARTTLS is not offered, or the offer is stripped. */
export function clearTextPasswordWarning(smtpUrl: string): string | undefined {
  if (!isUrl(smtpUrl)) return undefined;
  const { protocol, password, searchParams } = new URL(smtpUrl);
  if (protocol !== 'smtp:' || !password) return undefined;
  if (['true', '1'].includes(searchParams.get('requireTLS') ?? '')) return undefined;
  return (
    'SMTP_URL lets its password be sent in clear if the mail server does not offer STARTTLS. ' +
    'Use smtp://user:password@host:587?requireTLS=true or smtps://user:password@host:465.'
  );
}

function refusalsIn({ rejectedErrors = [] }: Rejections): Refusal[] {
  return rejectedErrors.map(({ recipient = '', response = '', responseCode = 0 }) => ({
    recipient,
    reason: response,
    permanent: responseCode >= 500 && !PASSING_5XX.includes(responseCode),
  }));
}

/** Recipients go as objects, so that a comma in one is never read as the start of another. */
function compose({ to, subject, text }: Mail, from: string) {
  const recipients = to.map((address) => ({ name: '', address }));
  return { from, to: recipients, subject, text, headers: { 'Auto-Submitted': 'auto-generated' } };
}

function smtpMailer(url: string, from: string): Mailer {
  if (!/^smtps?:\/\/[^/]/i.test(url) || !isUrl(url)) {
    throw new SetupError(
      'SMTP_URL must be a URL such as smtps://user:password@host:465 or smtp://host:587?requireTLS=true.',
    );
  }
  const transport = createTransport({
    url,
    connectionTimeout: 10_000,
    greetingTimeout: 10_000,
    socketTimeout: 30_000,
  });
  return {
    send: (mail) =>
      transport.sendMail(compose(mail, from)).then(refusalsIn, (error: Rejections & { command?: string }) => {
        if (error.command !== 'RCPT TO' || !error.rejectedErrors?.length) throw error;
        return refusalsIn(error);
      }),
    async verify() {
      await transport.verify();
    },
    close: () => transport.close(),
  };
}

function folderMailer(folder: string, from: string): Mailer {
  const transport = createTransport({ streamTransport: true, buffer: true, newline: 'windows' });
  async function verify() {
    await mkdir(folder, { recursive: true });
    await access(folder, constants.W_OK);
  }
  return {
    async send(mail) {
      const { message } = await transport.sendMail(compose(mail, from));
      await verify();
      const name = join(folder, `${new Date().toISOString().replaceAll(':', '-')}-${randomUUID()}`);
      await writeFile(`${name}.part`, message);
      await rename(`${name}.part`, `${name}.eml`);
      return [];
    },
    verify,
    close: () => transport.close(),
  };
}
