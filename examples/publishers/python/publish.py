"""Publishes a payment to Hookwright, using only the standard library.

Set HOOKWRIGHT_URL and HOOKWRIGHT_API_KEY, and run:

    python3 publish.py pay_1001 49.90 9007199254740993
"""

import json
import logging
import os
import random
import sys
import time
import urllib.error
import urllib.request
from decimal import Decimal
from http.client import HTTPException

TRIES = 6
TIMEOUT_SECONDS = 10
LONGEST_WAIT_SECONDS = 30

log = logging.getLogger(__name__)


class Refused(Exception):
    """The event was not stored, and sending it again unchanged will not help."""

    def __init__(self, status, body):
        try:
            problem = json.loads(body)
            self.code, detail = problem["code"], problem["detail"]
        except (ValueError, KeyError, TypeError):
            self.code, detail = "unexpected_answer", "This is not Hookwright's answer. Check HOOKWRIGHT_URL."
        super().__init__(f"refused with {status} {self.code}: {detail}")


class Unconfirmed(Exception):
    """The event may or may not be stored. It is safe to publish it again later."""


class NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow a redirect with a GET, which succeeds and publishes nothing."""

    def redirect_request(self, *args):
        return None


def to_json(value):
    """Like json.dumps, but writes a Decimal as a number with all its digits: 49.90, not 49.9."""
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, dict):
        return "{" + ",".join(f"{json.dumps(str(key))}:{to_json(item)}" for key, item in value.items()) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ",".join(map(to_json, value)) + "]"
    return json.dumps(value, allow_nan=False)


def publish(event):
    """Returns the receipt once Hookwright has stored the event, now or on an earlier call."""
    if not event.get("id"):
        raise ValueError("The event needs an id, or a retry could publish it twice.")
    request = urllib.request.Request(
        os.environ["HOOKWRIGHT_URL"].rstrip("/") + "/v1/events",
        data=to_json(event).encode(),
        headers={
            "Authorization": "Bearer " + os.environ["HOOKWRIGHT_API_KEY"],
            "Content-Type": "application/json",
        },
    )
    opener = urllib.request.build_opener(NoRedirects)
    for attempt in range(1, TRIES + 1):
        wait = 0.25 * 2**attempt * random.uniform(0.5, 1)
        try:
            with opener.open(request, timeout=TIMEOUT_SECONDS) as response:
                receipt = json.load(response)
            if "id" in receipt:
                return receipt
            failure = f"status {response.status} with no receipt"
        except urllib.error.HTTPError as error:
            with error:
                if error.code < 500 and error.code not in (408, 429):
                    raise Refused(error.code, error.read()) from None
            failure = f"status {error.code}"
            retry_after = error.headers.get("Retry-After", "")
            if retry_after.isdecimal():
                wait = max(wait, min(int(retry_after), LONGEST_WAIT_SECONDS))
        except (OSError, HTTPException, json.JSONDecodeError) as error:
            failure = f"no receipt: {error}"
        if attempt < TRIES:
            log.warning("Trying %s again in %.1f s after %s", event["id"], wait, failure)
            time.sleep(wait)
    raise Unconfirmed(f"not confirmed after {TRIES} tries: {failure}")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit("Usage: publish.py PAYMENT_ID AMOUNT LEDGER_ENTRY")
    payment_id, amount, ledger_entry = sys.argv[1], Decimal(sys.argv[2]), int(sys.argv[3])
    try:
        receipt = publish(
            {
                # An id made from your own record is the same after a crash, so a repeat stores nothing new.
                "id": f"{payment_id}:paid",
                "type": "payment.paid",
                "data": {"paymentId": payment_id, "amount": amount, "ledgerEntry": ledger_entry},
            }
        )
    except (Refused, Unconfirmed) as error:
        sys.exit(f"{payment_id}: {error}")
    print("Published", receipt["id"])
