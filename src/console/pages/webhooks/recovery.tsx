import { useEffect, useState } from 'preact/hooks';
import { send } from '../../lib/api.js';
import { count, fromLocalInput, minuteOf, toLocalInput } from '../../lib/format.js';
import { hereWith, navigate, path } from '../../lib/router.js';
import type { Recovery } from '../../lib/types.js';
import { useLoad } from '../../lib/use-load.js';
import { DialogForm } from '../../ui/dialog.js';
import { Checkbox, Field, type Values } from '../../ui/form.js';
import { Card, Status, WorkflowLink } from '../../ui/layout.js';
import { Loaded } from '../../ui/states.js';

const DAY_MS = 86_400_000;

export function RecoveryForm({ webhookId }: { webhookId: string }) {
  async function start(values: Values) {
    const { id } = await send<Recovery>('POST', path`/webhooks/${webhookId}/recoveries`, {
      since: fromLocalInput(values('since')),
      until: fromLocalInput(values('until')),
      missing: values('missing') !== '',
    });
    navigate(hereWith({ recovery: id }));
  }
  return (
    <DialogForm submit="Start recovery" onSubmit={start}>
      <p>Sends every failed delivery from this span again, under its own id.</p>
      <div class="pairs">
        <Field
          name="since"
          label="From"
          type="datetime-local"
          required
          initial={toLocalInput(Date.now() - DAY_MS)}
        />
        <Field name="until" label="Until" type="datetime-local" hint="Blank means now" />
      </div>
      <Checkbox name="missing">Also send matching events that this webhook never got</Checkbox>
    </DialogForm>
  );
}

export function RecoveryProgress({ webhookId, id }: { webhookId: string; id: string }) {
  const [running, setRunning] = useState(true);
  const load = useLoad<Recovery>(path`/webhooks/${webhookId}/recoveries/${id}`, {
    everyMs: running ? 700 : undefined,
  });
  const status = load.data?.status ?? 'RUNNING';
  useEffect(() => setRunning(status === 'RUNNING'), [status]);
  return (
    <Loaded load={load}>
      {({ done, total, since, until, workflowUrl }) => (
        <Card title="Recovery" aside={<Status value={status} />}>
          <div class="stack padded">
            <progress
              aria-label="Recovery progress"
              max={total || 1}
              value={status === 'COMPLETED' ? total || 1 : done}
            />
            <div class="row spread">
              <span>
                {total > 0 ? `${count(done)} of ${count(total)} sent again` : 'Nothing to send again'}{' '}
                <span class="muted">
                  · {minuteOf(since)} to {minuteOf(until)}
                </span>
              </span>
              <WorkflowLink url={workflowUrl} />
            </div>
          </div>
        </Card>
      )}
    </Loaded>
  );
}
