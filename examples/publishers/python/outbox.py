"""Records a payment and its event in one transaction. `hookwright relay` then publishes the event.

The database needs ../payments.sql and the tables from `npx hookwright relay --print-schema`.
Set HOOKWRIGHT_OUTBOX_URL to it, and run this in the example's folder:

    pip install "psycopg[binary]"
    python3 outbox.py pay_1003 49.90 9007199254740993
"""

import os
import sys
from decimal import Decimal

import psycopg


def record_payment(connection, payment_id, amount, ledger_entry):
    """Both rows are committed, or neither is."""
    with connection.transaction():
        connection.execute(
            "insert into payments (id, amount, ledger_entry) values (%s, %s, %s)",
            (payment_id, amount, ledger_entry),
        )
        # PostgreSQL writes the JSON, because it keeps 49.90 as it is and json.dumps cannot write a Decimal.
        # The ordering key makes this payment's later events, such as a refund, arrive after this one.
        connection.execute(
            """
            insert into hookwright_outbox (id, type, ordering_key, data)
            select id || ':paid', 'payment.paid', id,
                   json_build_object('paymentId', id, 'amount', amount, 'ledgerEntry', ledger_entry)
            from payments where id = %s
            """,
            (payment_id,),
        )


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit("Usage: outbox.py PAYMENT_ID AMOUNT LEDGER_ENTRY")
    payment_id, amount, ledger_entry = sys.argv[1], Decimal(sys.argv[2]), int(sys.argv[3])
    try:
        with psycopg.connect(os.environ["HOOKWRIGHT_OUTBOX_URL"]) as connection:
            record_payment(connection, payment_id, amount, ledger_entry)
    except psycopg.Error as error:
        sys.exit(f"{payment_id}: {error}")
    print("Recorded", payment_id)
