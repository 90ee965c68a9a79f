/** Advisory lock keys. They are shared by every release that runs against one database, so they never change. */
export const ADVISORY_LOCKS = {
  migration: 7_406_001,
  recoveries: 1,
  webhooks: 7_406_002,
  tallies: 7_406_003,
} as const;
