import { send } from '../../lib/api.js';
import { duration, plural } from '../../lib/format.js';
import { parseJsonField } from '../../lib/json-text.js';
import { navigate, path } from '../../lib/router.js';
import { useAbilities } from '../../lib/session.js';
import type { Profile, ProfilePreview } from '../../lib/types.js';
import { useLoad } from '../../lib/use-load.js';
import { Code } from '../../ui/code.js';
import { ConfirmButton, DialogButton, DialogForm } from '../../ui/dialog.js';
import { Field, type Values } from '../../ui/form.js';
import { Card, Facts, PageHeader } from '../../ui/layout.js';
import { Empty, Loaded } from '../../ui/states.js';
import { Table } from '../../ui/table.js';
import { protectionOf } from './profiles.js';

/** Retries in a row with the same delay share a line. */
function stepsOf(delays: number[]) {
  const steps: { first: number; last: number; delay: number; elapsed: number }[] = [];
  for (const [index, delay] of delays.entries()) {
    const previous = steps.at(-1);
    const reached = { last: index + 1, delay, elapsed: (previous?.elapsed ?? 0) + delay };
    if (previous?.delay === delay) Object.assign(previous, reached);
    else steps.push({ first: index + 1, ...reached });
  }
  return steps;
}

function Schedule({ retryDelaysMs, truncated }: ProfilePreview) {
  const total = `${truncated ? 'Over ' : ''}${plural(retryDelaysMs.length, 'retry', 'retries')}`;
  return (
    <Card title="Retry schedule" aside={<span class="muted">{total}</span>}>
      <Table
        rows={stepsOf(retryDelaysMs)}
        keyOf={(step) => String(step.first)}
        empty={<Empty title="No retries">Each delivery gets one attempt.</Empty>}
        columns={[
          {
            title: 'Retry',
            kind: 'wide',
            cell: ({ first, last }) => (first === last ? `Retry ${first}` : `Retries ${first} to ${last}`),
          },
          { title: 'Wait', kind: 'number', cell: (step) => duration(step.delay) },
          { title: 'Since the first attempt', kind: 'number', cell: (step) => duration(step.elapsed) },
        ]}
      />
    </Card>
  );
}

const SampleRequest = ({ headers, body, plaintext, secret }: ProfilePreview) => (
  <Card title="Sample request">
    <div class="stack padded">
      <Facts mono of={headers} />
      <Code label="Body" text={body} />
      {plaintext && <Code label="Body before encryption" text={plaintext} />}
      <Code label="Sample secret" text={secret} />
    </div>
  </Card>
);

const Rules = ({ profile }: { profile: Profile }) => (
  <Card title="Rules">
    <div class="padded">
      <Facts
        of={{
          Protection: protectionOf(profile),
          Timeout: profile.timeout,
          Jitter: profile.schedule.jitter > 0 && `±${Math.round(profile.schedule.jitter * 100)}%`,
          'Retry-After': profile.honourRetryAfter ? 'Honoured' : 'Ignored',
          '410 Gone': profile.honourGone ? 'Fails the webhook' : 'Retried',
          'Last retry': profile.failWebhookWhenExhausted && 'Fails the webhook if it fails',
          Outage: profile.failWebhookAfter && `Fails the webhook after ${profile.failWebhookAfter}`,
          Rotation: profile.rotation === 'signWithBoth' ? 'Signs with both secrets' : 'One secret at a time',
        }}
      />
    </div>
  </Card>
);

function DefinitionForm({ profile, asCopy }: { profile: Profile; asCopy?: boolean }) {
  const { name, builtin: _builtin, ...definition } = profile;
  async function save(values: Values) {
    const target = asCopy ? values('name') : name;
    parseJsonField('definition', values('definition'));
    await send('PUT', path`/profiles/${target}`, values('definition'));
    navigate(path`#/profiles/${target}`);
  }
  return (
    <DialogForm submit="Save" onSubmit={save}>
      {asCopy && (
        <Field name="name" label="Name" required hint="A custom profile that has this name is replaced." />
      )}
      <Field
        name="definition"
        label="Definition"
        required
        rows={20}
        initial={JSON.stringify(definition, null, 2)}
      />
    </DialogForm>
  );
}

export function ProfilePage({ id }: { id: string }) {
  const base = path`/profiles/${id}`;
  const { isAdmin } = useAbilities();
  const preview = useLoad<ProfilePreview>(`${base}/preview`);
  return (
    <Loaded load={useLoad<Profile>(base)}>
      {(profile) => (
        <>
          <PageHeader title={profile.name} note={profile.description} back={['Profiles', '#/profiles']}>
            {isAdmin && (
              <DialogButton label="Duplicate" title="Duplicate profile">
                <DefinitionForm profile={profile} asCopy />
              </DialogButton>
            )}
            {isAdmin && !profile.builtin && (
              <>
                <DialogButton label="Edit" title="Edit profile">
                  <DefinitionForm profile={profile} />
                </DialogButton>
                <ConfirmButton
                  label="Delete"
                  title={`Delete ${id}?`}
                  run={() => send('DELETE', base).then(() => navigate('#/profiles'))}
                >
                  A profile can be deleted only while no webhook uses it.
                </ConfirmButton>
              </>
            )}
          </PageHeader>
          <Loaded load={preview}>
            {(sample) => (
              <div class="columns">
                <div class="stack">
                  <Rules profile={profile} />
                  <Schedule {...sample} />
                </div>
                <SampleRequest {...sample} />
              </div>
            )}
          </Loaded>
        </>
      )}
    </Loaded>
  );
}
