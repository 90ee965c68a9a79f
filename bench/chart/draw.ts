import { number } from '../report.js';
import { SENDERS } from '../senders.js';
import { COMPARED, SECTIONS } from './panels.js';

/** One narrow column, so that a phone hardly shrinks the text. */
const WIDTH = 420;
const LEFT = 14;
const RIGHT = WIDTH - LEFT;
const BAR_LEFT = 126;
const LONGEST_BAR = 200;

/** It has a background of its own, since a page's theme need not be the one that the browser reports. */
const STYLE = `
  svg { --paper: #fff; --ink: #1f2328; --faint: #59636e; --rule: #d1d9e0; --hookwright: #0969da; --queue: #d4760a }
  @media (prefers-color-scheme: dark) {
    svg { --paper: #0d1117; --ink: #f0f6fc; --faint: #aab2bc; --rule: #3d444d; --hookwright: #4493f8; --queue: #e3a03c }
  }
  text { font: 13px Helvetica, Arial, sans-serif; fill: var(--ink) }
  .section { font-size: 17px; font-weight: bold }
  .load { font-size: 14px; font-weight: bold }
  .best { font-weight: bold }
  .faint { fill: var(--faint) }
  .end { text-anchor: end }
  .paper { fill: var(--paper); stroke: var(--rule) }
  .rule { fill: var(--rule) }
  .hookwright { fill: var(--hookwright) }
  .queue { fill: var(--queue) }
`;

const escaped = (words) => words.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
const text = (x, y, words, style?) =>
  `<text x="${x}" y="${y}"${style ? ` class="${style}"` : ''}>${escaped(words)}</text>`;
const box = (x, y, width, height, style) =>
  `<rect x="${x}" y="${y}" width="${width}" height="${height}" class="${style}"/>`;

/** The chart is a list of lines. Each has a height, and draws itself at the baseline that it is given. */
const line = (height, draw) => ({ height, draw });
const caption = (height, words, style) => line(height, (y) => text(LEFT, y, words, style));

function measureLines({ figure, title, unit, digits, better }, bySender) {
  const values = COMPARED.map((sender) => bySender[sender].figures?.[figure]);
  // A run can succeed without a figure, as it does without cores beside an outside Temporal.
  if (COMPARED.some((sender, index) => bySender[sender].figures && values[index] === undefined)) return [];
  const measured = values.filter(Number.isFinite);
  const largest = Math.max(...measured);
  const best = better === 'higher' ? largest : Math.min(...measured);
  const bars = COMPARED.map((sender, index) =>
    line(17, (y) => {
      const value = values[index];
      const style = value === best ? 'best' : undefined;
      const name = text(LEFT, y, SENDERS[sender].title, style);
      if (!Number.isFinite(value)) return name + text(BAR_LEFT, y, 'failed');
      const length = Math.max(1, Math.round((LONGEST_BAR * value) / largest));
      const label = text(BAR_LEFT + length + 6, y, number(value, digits) + unit, style);
      return name + box(BAR_LEFT, y - 11, length, 13, sender) + label;
    }),
  );
  const heading = (y) => text(LEFT, y, title, 'faint') + text(RIGHT, y, `${better} is better`, 'faint end');
  return [line(20, heading), ...bars];
}

function panelLines({ load, title, measures }, results) {
  const bySender = results[load];
  const size = COMPARED.map((sender) => bySender[sender].figures?.size).find(Boolean);
  return [
    caption(27, size ? title(size) : load, 'load'),
    ...measures.flatMap((measure) => measureLines(measure, bySender)),
  ];
}

/** Returns an SVG of the loads that both senders ran. */
export function drawChart({ machine, results }) {
  const wasCompared = ({ load }) => COMPARED.every((sender) => results[load]?.[sender]);
  const sections = SECTIONS.map(({ title, panels }) => ({
    title,
    panels: panels.filter(wasCompared),
  })).filter(({ panels }) => panels.length > 0);

  const lines = [
    ...sections.flatMap(({ title, panels }) => [
      caption(30, title, 'section'),
      ...panels.flatMap((panel) => panelLines(panel, results)),
      line(16, (y) => box(LEFT, y, RIGHT - LEFT, 1, 'rule')),
    ]),
    caption(22, 'Each pair has its own scale. The better one is bold.', 'faint'),
    caption(17, machine, 'faint'),
  ];
  let baseline = 0;
  const shapes = lines.map(({ height, draw }) => {
    baseline += height;
    return draw(baseline);
  });
  const height = baseline + LEFT;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">
<title>Hookwright beside a sender built on a job queue</title>
<style>${STYLE}</style>
${box(0.5, 0.5, WIDTH - 1, height - 1, 'paper')}
${shapes.join('\n')}
</svg>
`;
}
