/**
 * Tallies count deliveries by when they were created and where they stand now, for the installation, each tenant and
 * each webhook. Triggers append every change to `tally_changes`, and those are added to `tallies` in batches. Whoever
 * reads adds the two, so a figure is exact however far the batches are behind. Stored tallies depend on these rules.
 */

/** The lengths of the periods, in seconds. */
export const GRAINS = { fine: 15, coarse: 1800, allTime: 0 } as const;

/** Fine tallies serve spans of up to 10 hours. Coarse ones last as long as their deliveries. */
export const FINE_SINCE = `now() - interval '12 hours'`;

export const UNFINISHED = `status in ('PENDING', 'RETRYING')`;

export const periodOf = (time: string, grain: string | number) =>
  `to_timestamp(coalesce(floor(date_part('epoch', ${time}) / nullif(${grain}, 0)) * ${grain}, 0))`;

/** The columns of `tally_changes`, for a row of `deliveries`. */
export const AS_CHANGE = `created_at, finished_at - greatest(created_at, deliver_at) as took, 1 as count,
  status, forced, webhook_id, tenant`;

/** Latencies are rounded to steps of 4%, so that a percentile can be read from a few hundred counts. */
const ROUNDED_LATENCY = `case when status = 'SUCCEEDED' and took >= interval '1 ms'
  then round(power(1.04::float8, round(ln(date_part('epoch', took) * 1000) / ln(1.04::float8))))::bigint else 0 end`;

/** What a row of `tally_changes` counts towards, as columns of `tallies`. */
export const asTally = (grain: number) => `${periodOf('created_at', grain)} as period, status,
  ${UNFINISHED} and not forced as holdable, ${ROUNDED_LATENCY} as latency_ms, webhook_id, tenant, count`;
