import { path } from '../../lib/router.js';
import type { Profile } from '../../lib/types.js';
import { PageHeader } from '../../ui/layout.js';
import { Empty } from '../../ui/states.js';
import { PagedTable } from '../../ui/table.js';

export function protectionOf({ cipher, signatures }: Profile): string {
  const methods = Object.values(signatures).map(({ hash }) => `HMAC-${hash}`);
  return [...new Set(cipher ? [cipher.algorithm, ...methods] : methods)].join(', ').toUpperCase();
}

export const ProfilesPage = () => (
  <>
    <PageHeader
      title="Profiles"
      note="A profile is a dialect: the body, headers, signature and retry schedule."
    />
    <PagedTable<Profile>
      source="/profiles"
      keyOf={(row) => row.name}
      empty={<Empty title="No profiles on this page" />}
      columns={[
        {
          title: 'Profile',
          cell: ({ name }) => (
            <a class="row-link" href={path`#/profiles/${name}`}>
              {name}
            </a>
          ),
        },
        { title: 'Description', kind: 'wide', cell: (row) => row.description },
        { title: 'Protection', cell: protectionOf },
        { title: 'Timeout', kind: 'number', cell: (row) => row.timeout },
        { title: 'Origin', cell: (row) => (row.builtin ? 'Built in' : 'Custom') },
      ]}
    />
  </>
);
