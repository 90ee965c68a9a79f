import { useEffect, useState } from 'preact/hooks';
import { asApiError } from '../lib/api.js';
import { SharedValue, useShared } from '../lib/shared-value.js';
import type { Parent } from './layout.js';

const message = new SharedValue<{ text: string; isError: boolean } | null>(null);

export const announce = (text: string, isError = false) => message.set({ text, isError });

export function Toast() {
  const shown = useShared(message);
  useEffect(() => {
    if (!shown) return;
    const timer = setTimeout(() => message.set(null), shown.isError ? 10_000 : 4000);
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <div class="toast" role="status">
      {shown && <p class={shown.isError ? 'error' : undefined}>{shown.text}</p>}
    </div>
  );
}

interface ActionProps extends Parent {
  run: () => Promise<unknown>;
  done?: string;
  primary?: boolean;
}

/** While it runs it ignores clicks without being disabled, which would drop the keyboard's focus. */
export function ActionButton({ run, done, primary, children }: ActionProps) {
  const [busy, setBusy] = useState(false);
  async function act() {
    if (busy) return;
    setBusy(true);
    try {
      await run();
      if (done) announce(done);
    } catch (error) {
      announce(asApiError(error).message, true);
    }
    setBusy(false);
  }
  return (
    <button type="button" class={primary ? 'primary' : undefined} aria-disabled={busy} onClick={act}>
      {children}
    </button>
  );
}
