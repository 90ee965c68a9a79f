import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createMailer } from '../../src/outbound/mail.js';
import { readMail, startSmtpServer } from '../support/smtp.js';
import { closedAfterTest } from './harness.js';

const FROM = 'Hookwright <hooks@sender.test>';
const mail = { to: ['a@shop.test', 'b@shop.test'], subject: 'Failures', text: 'não = 100%\n.\nend\n' };

test('sends over SMTP with a login, and a subject stays a subject', async () => {
  const server = closedAfterTest(await startSmtpServer({ user: 'me@x', password: 'p@ss' }));
  const mailer = closedAfterTest(createMailer({ smtpUrl: server.url }, FROM));
  await mailer.verify();
  await mailer.send({ ...mail, subject: 'Failures\r\nBcc: c@shop.test' });
  expect(server.messages).toMatchObject([{ from: 'hooks@sender.test', to: mail.to, text: mail.text }]);
  expect(server.messages[0].raw).not.toMatch(/^Bcc:/m);
});

test('a wrong login fails both verify and send', async () => {
  const server = closedAfterTest(await startSmtpServer({ user: 'me', password: 'right' }));
  const mailer = closedAfterTest(createMailer({ smtpUrl: server.url.replace('right', 'other') }, FROM));
  await Promise.all(
    [mailer.verify(), mailer.send(mail)].map((call) => expect(call).rejects.toThrow(/login/)),
  );
});

test('a bad SMTP_URL is named', () => {
  expect(() => createMailer({ smtpUrl: 'localhost:25' }, FROM)).toThrow(/SMTP_URL must be/);
});

test('the folder form writes one .eml file a message', async () => {
  const parent = await mkdtemp(join(tmpdir(), 'hookwright-mail-'));
  onTestFinished(() => rm(parent, { recursive: true }));
  const folder = join(parent, 'mail');
  const mailer = closedAfterTest(createMailer({ folder }, FROM));
  await Promise.all([mailer.send(mail), mailer.send(mail)]);
  const names = await readdir(folder);
  expect(names).toEqual(Array(2).fill(expect.stringMatching(/\.eml$/)));
  const file = join(folder, names[0]);
  expect(readMail(await readFile(file, 'utf8'))).toMatchObject({ subject: 'Failures', text: mail.text });
  await expect(createMailer({ folder: file }, FROM).verify()).rejects.toThrow(/EEXIST/);
});
