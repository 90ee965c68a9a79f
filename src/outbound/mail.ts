import { randomUUID } from 'node:crypto';
import { access, constants, mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createTransport } from 'nodemailer';
import { SetupError } from '../core/errors.js';

interface Mail {
  to: string[];
  subject: string;
  text: string;
}

export interface Mailer {
  /** Rejects unless at least one recipient was accepted. */
  send(mail: Mail): Promise<void>;
  /** Rejects if the server refuses the connection or login, or the folder cannot be written. */
  verify(): Promise<void>;
  close(): void;
}

export function createMailer(destination: { smtpUrl: string } | { folder: string }, from: string): Mailer {
  return 'smtpUrl' in destination
    ? smtpMailer(destination.smtpUrl, from)
    : folderMailer(destination.folder, from);
}

/** Recipients go as objects, so that a comma in one is never read as the start of another. */
function compose({ to, subject, text }: Mail, from: string) {
  const recipients = to.map((address) => ({ name: '', address }));
  return { from, to: recipients, subject, text, headers: { 'Auto-Submitted': 'auto-generated' } };
}

function smtpMailer(url: string, from: string): Mailer {
  if (!/^smtps?:\/\/[^/]/i.test(url) || !URL.canParse(url)) {
    throw new SetupError('SMTP_URL must be a URL such as smtps://user:password@host:465 or smtp://host:587.');
  }
  const transport = createTransport({
    url,
    connectionTimeout: 10_000,
    greetingTimeout: 10_000,
    socketTimeout: 30_000,
  });
  return {
    async send(mail) {
      await transport.sendMail(compose(mail, from));
    },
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
    },
    verify,
    close: () => transport.close(),
  };
}
