// Signs and POSTs with nothing stored, 64 at a time.
import { serve, signAndPost } from './common.js';

const LANES = 64;
const RETRY_MS = Number(process.env.RETRY_MS);
const waiting = [];
let next = 0;
let running = 0;

function enqueue(job) {
  waiting.push(job);
  if (running < LANES) runLane();
}

async function runLane() {
  running++;
  while (next < waiting.length) {
    const job = waiting[next];
    waiting[next++] = undefined;
    const { status } = await signAndPost(job.url, job.event);
    if (status >= 300) setTimeout(enqueue, RETRY_MS, job);
  }
  running--;
}

await serve((events, deliveries) => {
  const byId = new Map(events.map((event) => [event.id, event]));
  for (const { eventId, url } of deliveries) enqueue({ url, event: byId.get(eventId) });
});
