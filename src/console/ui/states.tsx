import type { ComponentChildren } from 'preact';
import type { Load } from '../lib/use-load.js';
import type { Parent } from './layout.js';

export const Empty = ({ title, children }: Parent & { title: string }) => (
  <div class="empty">
    <strong>{title}</strong>
    <p>{children}</p>
  </div>
);

interface LoadedProps<Data> {
  load: Load<Data>;
  children: (data: Data) => ComponentChildren;
}

/** What was loaded before stays in view when a refresh fails. */
export function Loaded<Data>({ load: { data, error, retry }, children }: LoadedProps<Data>) {
  if (error?.status === 404) {
    return (
      <div role="alert">
        <Empty title="Not found">{error.message}</Empty>
      </div>
    );
  }
  return (
    <>
      {error && (
        <div class="notice failed" role="alert">
          <span>{error.message}</span>
          {error.status !== 409 && (
            <button type="button" onClick={retry}>
              Try again
            </button>
          )}
        </div>
      )}
      {data === undefined && !error && (
        <div class="loading" role="status" aria-label="Loading">
          <i />
          <i />
          <i />
        </div>
      )}
      {data !== undefined && children(data)}
    </>
  );
}
