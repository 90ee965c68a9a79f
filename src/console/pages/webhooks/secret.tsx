import { send } from '../../lib/api.js';
import { path } from '../../lib/router.js';
import { verificationSnippet } from '../../lib/snippet.js';
import type { Profile, Webhook, WebhookWithSecret } from '../../lib/types.js';
import { useLoad } from '../../lib/use-load.js';
import { Code, ShownOnce } from '../../ui/code.js';
import { DialogForm, DialogResult, openDialog } from '../../ui/dialog.js';
import { Field, type Values } from '../../ui/form.js';
import { Loaded } from '../../ui/states.js';

const useProfileOf = (webhook: Webhook) => useLoad<Profile>(path`/profiles/${webhook.profile}`);

export const Snippet = ({ webhook }: { webhook: Webhook }) => (
  <Loaded load={useProfileOf(webhook)}>
    {(profile) => (
      <Code label="Verification in Node" text={verificationSnippet(profile, webhook.publicKey)} />
    )}
  </Loaded>
);

export function showSecret(title: string, webhook: WebhookWithSecret): void {
  openDialog(
    title,
    <DialogResult>
      <ShownOnce label="Secret" text={webhook.secret} />
      <Snippet webhook={webhook} />
    </DialogResult>,
  );
}

export function RotationForm({ webhook }: { webhook: Webhook }) {
  const signsWithBoth = useProfileOf(webhook).data?.rotation === 'signWithBoth';
  async function rotate(values: Values) {
    const rotation = { overlap: values('overlap') || undefined, secret: values('secret') || undefined };
    showSecret(
      'Secret rotated',
      await send('POST', path`/webhooks/${webhook.id}/secret-rotations`, rotation),
    );
  }
  return (
    <DialogForm submit="Rotate" onSubmit={rotate}>
      <Field
        name="overlap"
        label="Overlap"
        placeholder={signsWithBoth ? '24h' : '0s'}
        hint={
          signsWithBoth
            ? 'For this long, requests are signed with both the old secret and the new.'
            : 'This profile uses one secret at a time. The old one stays in use for this long.'
        }
      />
      <Field name="secret" label="New secret" type="password" placeholder="Generated" />
    </DialogForm>
  );
}
