import { count, minuteOf, sentenceCase } from '../../lib/format.js';
import { withQuery } from '../../lib/router.js';
import type { Stats } from '../../lib/types.js';

const OUTCOMES = ['succeeded', 'retrying', 'failed', 'pending', 'cancelled'] as const;

export const totalOf = (counts: Stats['totals']) =>
  OUTCOMES.reduce((sum, outcome) => sum + counts[outcome], 0);

/** A round number whose half is whole too. */
function ceilingFor(most: number): number {
  const step = 2 * 10 ** Math.max(0, Math.floor(Math.log10(most / 2)));
  return Math.max(1, Math.ceil(most / step)) * step;
}

export const Legend = ({ totals }: Pick<Stats, 'totals'>) => (
  <ul class="legend">
    {OUTCOMES.map((outcome) => (
      <li key={outcome} class={outcome}>
        {sentenceCase(outcome)} <b>{count(totals[outcome])}</b>
      </li>
    ))}
  </ul>
);

export function Chart({ buckets, bucketMs }: Pick<Stats, 'buckets' | 'bucketMs'>) {
  const ceiling = ceilingFor(Math.max(...buckets.map(totalOf)));
  const labelled = [buckets[0], buckets[buckets.length >> 1], buckets.at(-1)];
  return (
    <div class="chart">
      <div class="scale" aria-hidden="true">
        {[ceiling, ceiling / 2, 0].map((mark) => (
          <span key={mark}>{count(mark)}</span>
        ))}
      </div>
      <div class="bars">
        {buckets.map((bucket) => {
          const present = OUTCOMES.filter((outcome) => bucket[outcome] > 0);
          if (present.length === 0) return <span key={bucket.start} />;
          const until = new Date(Date.parse(bucket.start) + bucketMs).toISOString();
          const counts = present.map((each) => `${count(bucket[each])} ${each}`);
          const summary = `${minuteOf(bucket.start)}: ${counts.join(', ')}`;
          return (
            <a
              key={bucket.start}
              href={withQuery('#/deliveries', { since: bucket.start, until })}
              title={summary}
              aria-label={summary}
            >
              {present.map((outcome) => (
                <i
                  key={outcome}
                  class={outcome}
                  style={{ height: `${(100 * bucket[outcome]) / ceiling}%` }}
                />
              ))}
            </a>
          );
        })}
      </div>
      <div class="times" aria-hidden="true">
        {labelled.map((bucket) => bucket && <span key={bucket.start}>{minuteOf(bucket.start)}</span>)}
      </div>
    </div>
  );
}
