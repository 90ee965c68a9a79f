/**
 * Tallies count the deliveries that have ended, by when they were created and how they ended, for the installation,
 * each tenant and each webhook. Every change is appended to `tally_changes`, and those are added to `tallies` in
 * batches. Whoever reads adds the two, so a figure is exact however far the batches are behind. Stored tallies depend
 * on these rules. What has not ended is counted in `queue`.
 */

/** The lengths of the periods, in seconds. */
export const GRAINS = { fine: 15, coarse: 1800 } as const;

/** Fine tallies serve spans of up to 10 hours. Coarse ones last as long as their deliveries. */
export const FINE_SINCE = `now() - interval '12 hours'`;

export const periodOf = (time: string, grain: string | number) =>
  `to_timestamp(floor(date_part('epoch', ${time}) / ${grain}) * ${grain})`;

/** SQL that counts these ended deliveries in or out. */
export const tallyChange = (count: 1 | -1, deliveries: string) => `
  insert into tally_changes (created_at, took, count, status, webhook_id, tenant)
  select created_at, finished_at::timestamptz(3) - greatest(created_at, deliver_at), ${count}, status, webhook_id, tenant
  from ${deliveries}`;

/** Latencies are rounded to steps of 4%, so that a percentile can be read from a few hundred counts. */
const ROUNDED_LATENCY = `case when status = 'SUCCEEDED' and took >= interval '1 ms'
  then round(power(1.04::float8, round(ln(date_part('epoch', took) * 1000) / ln(1.04::float8))))::bigint else 0 end`;

/** What a row of `tally_changes` counts towards, as columns of `tallies`. */
export const asTally = (grain: number) =>
  `${periodOf('created_at', grain)} as period, status, ${ROUNDED_LATENCY} as latency_ms, webhook_id, tenant, count`;
