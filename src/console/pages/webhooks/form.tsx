import { useState } from 'preact/hooks';
import { getAll, send } from '../../lib/api.js';
import { path } from '../../lib/router.js';
import { useAbilities } from '../../lib/session.js';
import type { Profile, Webhook, WebhookWithSecret } from '../../lib/types.js';
import { useLoad } from '../../lib/use-load.js';
import { announce } from '../../ui/actions.js';
import { DialogForm } from '../../ui/dialog.js';
import { Field, type Values } from '../../ui/form.js';
import { Loaded } from '../../ui/states.js';
import { EventPicker } from './event-picker.js';
import { changedSettings, headersText, retryText } from './form-values.js';
import { showSecret } from './secret.js';

interface Props {
  /** The one to edit. */
  webhook?: Webhook;
  tenant?: string | null;
}

/** The choices that only some profiles offer. */
function ProfileChoices({ profile, webhook }: Props & { profile: Profile }) {
  const { isPortal } = useAbilities();
  const { cipher, signatures, customerData } = profile;
  const wrapper = webhook?.profile === profile.name ? webhook.wrapper : cipher?.defaultWrapper;
  return (
    <>
      {cipher && (
        <Field name="wrapper" label="Body wrapper" options={Object.keys(cipher.wrappers)} initial={wrapper} />
      )}
      {Object.values(signatures).some(({ ed25519Prefix }) => ed25519Prefix !== undefined) && (
        <Field name="signing" label="Signing" options={['hmac', 'ed25519']} initial={webhook?.signing} />
      )}
      {customerData.length > 0 && (
        <Field
          name="fields"
          label="Fields"
          options={['ALL', 'NON_CUSTOMER_DATA']}
          initial={webhook?.fields}
        />
      )}
      {!isPortal && (
        <Field
          name="includeDescendants"
          label="Include child tenants’ events"
          options={['no', 'yes']}
          initial={(webhook ?? profile).includeDescendants ? 'yes' : 'no'}
        />
      )}
    </>
  );
}

const MoreSettings = ({ profile, webhook }: Props & { profile: Profile }) => (
  <details>
    <summary>More settings</summary>
    <div class="pairs">
      <ProfileChoices key={profile.name} profile={profile} webhook={webhook} />
      <Field name="secret" label="Secret" type="password" placeholder={webhook ? 'Unchanged' : 'Generated'} />
      <Field name="timeout" label="Timeout" initial={webhook?.timeout} placeholder={profile.timeout} />
      <Field
        name="retry"
        label="Retries"
        initial={retryText(webhook?.retry)}
        placeholder="As the profile"
        hint="A count, none, or delays such as 5s, 1m, 1h"
      />
      <Field
        name="maxConcurrency"
        label="Requests in flight"
        type="number"
        initial={webhook?.maxConcurrency}
        placeholder="64"
      />
      <Field
        name="rateLimit"
        label="Requests a second"
        type="number"
        initial={webhook?.rateLimit}
        placeholder="No limit"
      />
      <Field
        name="redact"
        label="Redact"
        initial={webhook?.redact.join(', ')}
        hint="Paths such as card.holder, payer.email"
      />
      <Field
        name="digestEmails"
        label="Daily failure digest"
        initial={webhook?.digestEmails.join(', ')}
        hint="Email addresses"
      />
    </div>
    <div class="stack">
      <Field
        name="headers"
        label="Headers"
        rows={2}
        initial={headersText(webhook?.headers)}
        hint="One Name: value on each line. *** keeps the stored value."
      />
      <Field
        name="filter"
        label="Filter"
        rows={2}
        initial={webhook?.filter && JSON.stringify(webhook.filter)}
        placeholder={'{"path": "amount", "gte": 100}'}
      />
      <Field
        name="auth"
        label="Authentication"
        rows={2}
        placeholder={'{"type": "oauth2", "tokenUrl": "…", "clientId": "…", "clientSecret": "…"}'}
        hint={
          webhook?.auth
            ? `Blank keeps the ${webhook.auth.type} settings, and null removes them.`
            : 'oauth2 or mtls, as JSON'
        }
      />
    </div>
  </details>
);

function Fields({ webhook, tenant, profiles }: Props & { profiles: Profile[] }) {
  const { isPortal } = useAbilities();
  const [name, setName] = useState(webhook?.profile ?? 'standard');
  const profile = profiles.find((each) => each.name === name);
  return (
    <>
      <Field
        name="url"
        label="URL"
        required
        initial={webhook?.url}
        placeholder="https://shop.example/webhooks"
      />
      <div class="pairs">
        <Field name="description" label="Description" initial={webhook?.description} />
        {!webhook && !isPortal && (
          <Field name="tenant" label="Tenant" initial={tenant} placeholder="default" />
        )}
      </div>
      <Field
        name="profile"
        label="Profile"
        options={profiles.map((each) => each.name)}
        value={name}
        onChange={setName}
        hint={profile?.description}
      />
      <EventPicker profile={name} initial={webhook?.events ?? ['*']} />
      {profile && <MoreSettings profile={profile} webhook={webhook} />}
    </>
  );
}

export function WebhookForm({ webhook, tenant }: Props) {
  async function save(values: Values) {
    const settings = changedSettings(values, webhook);
    if (!webhook)
      return showSecret('Webhook added', await send<WebhookWithSecret>('POST', '/webhooks', settings));
    await send('PATCH', path`/webhooks/${webhook.id}`, settings);
    announce('Saved. It applies from the next attempt.');
  }
  return (
    <Loaded load={useLoad('/profiles', { read: getAll<Profile> })}>
      {(profiles) => (
        <DialogForm submit={webhook ? 'Save' : 'Add webhook'} onSubmit={save}>
          <Fields webhook={webhook} tenant={tenant} profiles={profiles} />
        </DialogForm>
      )}
    </Loaded>
  );
}
