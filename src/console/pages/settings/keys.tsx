import { send } from '../../lib/api.js';
import { path } from '../../lib/router.js';
import type { ApiKey, ApiKeyWithSecret } from '../../lib/types.js';
import { ShownOnce } from '../../ui/code.js';
import { ConfirmButton, DialogButton, DialogForm, DialogResult, openDialog } from '../../ui/dialog.js';
import { Field, type Values } from '../../ui/form.js';
import { PageHeader, Time } from '../../ui/layout.js';
import { Empty } from '../../ui/states.js';
import { PagedTable } from '../../ui/table.js';

async function createKey(values: Values) {
  const { key } = await send<ApiKeyWithSecret>('POST', '/api-keys', {
    name: values('name'),
    role: values('role'),
  });
  openDialog(
    'Key created',
    <DialogResult>
      <ShownOnce label="Key" text={key} />
    </DialogResult>,
  );
}

const revokeButton = ({ id, name }: ApiKey) => (
  <ConfirmButton
    label="Revoke"
    title={`Revoke ${name}?`}
    look="small"
    run={() => send('DELETE', path`/api-keys/${id}`)}
  >
    Whatever uses this key is refused from its next request on.
  </ConfirmButton>
);

export const KeysPage = () => (
  <>
    <PageHeader title="Keys" note="The key in HOOKWRIGHT_ADMIN_KEY always works and is not listed.">
      <DialogButton label="Create key" look="primary">
        <DialogForm submit="Create key" onSubmit={createKey}>
          <Field name="name" label="Name" required placeholder="What will use it" />
          <Field
            name="role"
            label="Role"
            options={['publisher', 'viewer', 'admin']}
            hint="A publisher publishes, reads deliveries and resends. A viewer only reads. An admin does everything."
          />
        </DialogForm>
      </DialogButton>
    </PageHeader>
    <PagedTable<ApiKey>
      source="/api-keys"
      keyOf={(row) => row.id}
      empty={<Empty title="No keys yet">Give each service and person a key of their own.</Empty>}
      columns={[
        { title: 'Name', kind: 'wide', cell: (row) => <b>{row.name}</b> },
        { title: 'Role', cell: (row) => row.role },
        { title: 'Key', cell: (row) => <span class="mono">{row.keyMaskedTail}</span> },
        { title: 'Created', cell: (row) => <Time value={row.createdAt} /> },
        { title: 'Actions', kind: 'actions', cell: revokeButton },
      ]}
    />
  </>
);
