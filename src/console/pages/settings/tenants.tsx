import { send } from '../../lib/api.js';
import { minuteOf } from '../../lib/format.js';
import { path, withQuery } from '../../lib/router.js';
import { useAbilities } from '../../lib/session.js';
import type { PortalSession, Tenant } from '../../lib/types.js';
import { ShownOnce } from '../../ui/code.js';
import { DialogButton, DialogForm, DialogResult, openDialog } from '../../ui/dialog.js';
import { Field, type Values } from '../../ui/form.js';
import { Facts, PageHeader, Time } from '../../ui/layout.js';
import { Empty } from '../../ui/states.js';
import { PagedTable } from '../../ui/table.js';

function TenantForm({ tenant }: { tenant?: Tenant }) {
  // Adding an id that turns out to exist must not clear its name or parent.
  const blank = tenant ? null : undefined;
  const save = (values: Values) =>
    send('PUT', path`/tenants/${tenant?.id ?? values('id')}`, {
      name: values('name') || blank,
      parent: values('parent') || blank,
    });
  return (
    <DialogForm submit="Save" onSubmit={save}>
      {!tenant && (
        <Field name="id" label="Id" required hint="Events and webhooks name their tenant by this." />
      )}
      <Field name="name" label="Name" initial={tenant?.name} />
      <Field
        name="parent"
        label="Parent"
        initial={tenant?.parent}
        hint="The id of a tenant whose webhooks may include this one’s events."
      />
    </DialogForm>
  );
}

function PortalForm({ tenant }: { tenant: Tenant }) {
  async function create(values: Values) {
    const { id, url, expiresAt } = await send<PortalSession>(
      'POST',
      path`/tenants/${tenant.id}/portal-sessions`,
      {
        expiresIn: values('expiresIn'),
      },
    );
    openDialog(
      'Portal link created',
      <DialogResult>
        <ShownOnce label="Link" text={url} />
        <Facts of={{ Expires: minuteOf(expiresAt), 'Key id': <span class="mono">{id}</span> }} />
      </DialogResult>,
    );
  }
  return (
    <DialogForm submit="Create link" onSubmit={create}>
      <p>Whoever has the link can manage this tenant’s webhooks and see its deliveries, and nothing else.</p>
      <Field name="expiresIn" label="Valid for" options={['1h', '24h', '7d', '30d']} />
    </DialogForm>
  );
}

const actions = (tenant: Tenant) => (
  <>
    <DialogButton label="Portal link" title={`Portal link for ${tenant.id}`} look="small">
      <PortalForm tenant={tenant} />
    </DialogButton>
    <DialogButton label="Edit" title={`Edit ${tenant.id}`} look="small">
      <TenantForm tenant={tenant} />
    </DialogButton>
  </>
);

export function TenantsPage() {
  const { isAdmin } = useAbilities();
  return (
    <>
      <PageHeader title="Tenants" note="Each tenant’s events go to its own webhooks.">
        {isAdmin && (
          <DialogButton label="Add tenant" look="primary">
            <TenantForm />
          </DialogButton>
        )}
      </PageHeader>
      <PagedTable<Tenant>
        source="/tenants"
        keyOf={(row) => row.id}
        empty={
          <Empty title="No tenants yet">
            One comes into being when an event or a webhook first names it.
          </Empty>
        }
        columns={[
          { title: 'Tenant', cell: ({ id }) => <a href={withQuery('#/webhooks', { tenant: id })}>{id}</a> },
          { title: 'Name', kind: 'wide', cell: (row) => row.name },
          { title: 'Parent', kind: 'wide', cell: (row) => row.parent },
          { title: 'Created', cell: (row) => <Time value={row.createdAt} /> },
          isAdmin && { title: 'Actions', kind: 'actions', cell: actions },
        ]}
      />
    </>
  );
}
