import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import { SharedValue } from './shared-value.js';
import type { Caller } from './types.js';

const STORED_AS = 'hookwright.key';

export const session = new SharedValue<{ key: string | null; endedBecause?: string }>({
  key: sessionStorage.getItem(STORED_AS) ?? localStorage.getItem(STORED_AS),
});

export function signIn(key: string, { remember = false } = {}): void {
  (remember ? localStorage : sessionStorage).setItem(STORED_AS, key);
  session.set({ key });
}

export function signOut(endedBecause?: string): void {
  sessionStorage.removeItem(STORED_AS);
  // A portal link that expires in this tab leaves the operator's remembered key alone.
  if (!endedBecause || localStorage.getItem(STORED_AS) === session.value.key)
    localStorage.removeItem(STORED_AS);
  session.set({ key: null, endedBecause });
}

/** Takes the key out of a `#token=` link, so that it is neither shared nor kept with the address. */
export function watchSignInLinks(): void {
  const takeKey = () => {
    if (!location.hash.startsWith('#token=')) return;
    const key = new URLSearchParams(location.hash.slice(1).replaceAll('+', '%2B')).get('token');
    location.replace('#/');
    if (key) signIn(key);
  };
  takeKey();
  addEventListener('hashchange', takeKey);
}

export const CallerContext = createContext<Caller>({ role: 'viewer', tenant: null, expiresAt: null });

/** Decides only what is offered. The API decides what is allowed. */
export function useAbilities() {
  const { role } = useContext(CallerContext);
  return {
    isAdmin: role === 'admin',
    isPortal: role === 'portal',
    canManage: role === 'admin' || role === 'portal',
    canResend: role !== 'viewer',
    canReadWebhooks: role !== 'publisher',
  };
}
