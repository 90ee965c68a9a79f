import { EVENTS_A_SECOND_EACH, HTTPS_RATE } from '../loads/fleet.js';
import { STEADY_RATE } from '../loads/rounds.js';
import { FAN_OUT } from '../loads/throughput.js';
import { number } from '../report.js';

const RATE = { figure: 'rate', title: 'Deliveries a second', unit: '', better: 'higher' };
const time = (figure, title) => ({ figure, title, unit: ' ms', better: 'lower' });
const CORES = { figure: 'cores', title: 'CPU, with its servers', unit: ' cores', digits: 2, better: 'lower' };
const LATENESS = time('retryLateMs', 'Lateness of retries, p99');

/** What the chart shows of each load. A title takes the size that was run, which --scale changes. */
export const SECTIONS = [
  {
    title: 'When subscribers fail',
    panels: [
      {
        load: 'outage',
        title: (size) => `${number(size)} deliveries, each refused once`,
        measures: [RATE, time('p99', 'Latency of a healthy webhook, p99'), LATENESS],
      },
      {
        load: 'fleet',
        title: (size) =>
          `${number(size)} webhooks, 4% failing, ${number(size * EVENTS_A_SECOND_EACH)} events a second`,
        measures: [time('p99', 'Latency of healthy webhooks, p99'), LATENESS],
      },
      {
        load: 'https-fleet',
        title: (size) => `${number(size)} new HTTPS origins, 4% failing, ${HTTPS_RATE} a second`,
        measures: [
          time('p50', 'Latency of healthy webhooks, median'),
          time('p99', 'Latency of healthy webhooks, p99'),
        ],
      },
      {
        load: 'failing',
        title: (size) => `${number(size)} deliveries, a tenth refused once`,
        measures: [RATE],
      },
    ],
  },
  {
    title: 'When subscribers are healthy',
    panels: [
      { load: 'burst', title: (size) => `${number(size)} events in batches`, measures: [RATE] },
      { load: 'singles', title: (size) => `${number(size)} events, one in each request`, measures: [RATE] },
      { load: 'fanout', title: () => `Each event to ${number(FAN_OUT)} webhooks`, measures: [RATE] },
      { load: 'ordered', title: (size) => `${number(size)} events with one ordering key`, measures: [RATE] },
      {
        load: 'steady',
        title: () => `A steady ${STEADY_RATE} events a second`,
        measures: [time('p50', 'Latency, median'), time('p99', 'Latency, p99'), CORES],
      },
    ],
  },
];

export const COMPARED = ['hookwright', 'queue'];
export const CHARTED_LOADS = SECTIONS.flatMap(({ panels }) => panels.map(({ load }) => load));
