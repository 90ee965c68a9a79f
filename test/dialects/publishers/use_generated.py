"""Uses the client that openapi-python-client made, and prints what it saw as JSON."""

import json
import sys
from datetime import datetime, timedelta, timezone

from hookwright_client import AuthenticatedClient
from hookwright_client.api.deliveries import list_deliveries
from hookwright_client.api.events import list_events, publish_batch, publish_event
from hookwright_client.api.webhooks import pause_webhook
from hookwright_client.models import NewBatchInput, NewEventInput, NewEventInputData
from hookwright_client.types import UNSET

url, key, tenant, webhook_id = sys.argv[1:]
client = AuthenticatedClient(base_url=url, token=key)


def event(type_="order.paid", **data):
    return NewEventInput(type_=type_, tenant=tenant, data=NewEventInputData.from_dict(data))


def pages(operation):
    since, cursor = datetime.now(timezone.utc) - timedelta(days=1), UNSET
    while cursor is not None:
        page = operation.sync(client=client, tenant=tenant, since=since, limit=2, cursor=cursor)
        yield page.data
        cursor = page.next_cursor


def twice(operation, body, idempotency_key):
    return [operation.sync_detailed(client=client, body=body, idempotency_key=idempotency_key) for _ in range(2)]


singles = twice(publish_event, event(amount=49.90, entry=9007199254740993), "single")
batches = twice(publish_batch, NewBatchInput(events=[event(n=n) for n in range(4)]), "batch")
problem = publish_batch.sync(client=client, body=NewBatchInput(events=[event(), event("not a type!")]))

seen = {
    "singles": [[answer.status_code, answer.parsed.id] for answer in singles],
    "batches": [[answer.status_code, [receipt.id for receipt in answer.parsed.data]] for answer in batches],
    "problem": [problem.status, problem.code, [error.path for error in problem.errors]],
    "events": [[each.id for each in page] for page in pages(list_events)],
    "deliveries": [[each.event_id for each in page] for page in pages(list_deliveries)],
    "paused": pause_webhook.sync(webhook_id, client=client).status,
}
print(json.dumps(seen))
