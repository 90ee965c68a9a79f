import { BUILTIN_PROFILES } from '../../profiles/builtin/index.js';

export interface Scenario {
  name: string;
  profile: string;
  wrapper?: string;
  /** What the subscriber replies to each genuine request, in order. */
  replies: number[];
  /** The statuses at which the delivery comes to rest. After FAILED it is resent. */
  rests: ('SUCCEEDED' | 'FAILED')[];
  /** A header that must hold the delivery's id on every request. */
  idHeader?: string;
}

const atOnce = { replies: [200], rests: ['SUCCEEDED'] } satisfies Partial<Scenario>;

export const SCENARIOS: Scenario[] = [
  ...[...BUILTIN_PROFILES].flatMap(([profile, { cipher }]): Scenario[] =>
    cipher
      ? Object.keys(cipher.wrappers).map((wrapper) => ({
          name: `decrypted, wrapper ${wrapper}`,
          profile,
          wrapper,
          ...atOnce,
        }))
      : [{ name: 'signature verified', profile, ...atOnce }],
  ),
  { name: 'fails once, is retried', profile: 'maxpay', replies: [503, 200], rests: ['SUCCEEDED'] },
  {
    name: 'gives up, is resent under the same id',
    profile: 'yuvexpay',
    replies: [500, 500, 200],
    rests: ['FAILED', 'SUCCEEDED'],
    idHeader: 'x-webhook-delivery-id',
  },
];
