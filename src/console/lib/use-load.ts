import { useEffect, useState } from 'preact/hooks';
import { type ApiError, asApiError, changes, get } from './api.js';
import { useShared } from './shared-value.js';

export const LIVE_MS = 2000;

export interface Load<Data> {
  data?: Data;
  error?: ApiError;
  retry(): void;
}

interface Options<Data> {
  everyMs?: number;
  read?: (path: string) => Promise<Data>;
}

/** Loads `path`, again after each change, and every so often while the tab is in view. Null loads nothing. */
export function useLoad<Data>(path: string | null, { everyMs, read = get }: Options<Data> = {}): Load<Data> {
  const [state, setState] = useState<{ path?: string; data?: Data; error?: ApiError }>({});
  const [retries, setRetries] = useState(0);
  const changeCount = useShared(changes);

  useEffect(() => {
    if (path === null) return;
    let wanted = true;
    let timer: number | undefined;
    const later = () => {
      if (wanted && everyMs) timer = window.setTimeout(() => (document.hidden ? later() : load()), everyMs);
    };
    const load = async () => {
      try {
        const data = await read(path);
        if (wanted) setState({ path, data });
      } catch (error) {
        if (wanted) setState((last) => ({ ...(last.path === path && last), path, error: asApiError(error) }));
      }
      later();
    };
    load();
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [path, everyMs, read, changeCount, retries]);

  return { ...(state.path === path && state), retry: () => setRetries(retries + 1) };
}
