// Records a payment and its event in one transaction. `hookwright relay` then publishes the event.
//
// The database needs ../../payments.sql and the tables from `npx hookwright relay --print-schema`.
// Set HOOKWRIGHT_OUTBOX_URL to it, and run this in the example's folder:
//
//	go mod init payments && go mod tidy
//	go run . pay_1004 49.90 9007199254740993
package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"strconv"

	_ "github.com/jackc/pgx/v5/stdlib"
)

type Payment struct {
	ID string `json:"paymentId"`
	// A json.Number is written with all its digits. A float64 would turn 49.90 into 49.9.
	Amount      json.Number `json:"amount"`
	LedgerEntry int64       `json:"ledgerEntry"`
}

// RecordPayment commits both rows, or neither.
func RecordPayment(ctx context.Context, db *sql.DB, payment Payment) error {
	data, err := json.Marshal(payment)
	if err != nil {
		return err
	}
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback()

	_, err = tx.ExecContext(ctx,
		`insert into payments (id, amount, ledger_entry) values ($1, $2, $3)`,
		payment.ID, payment.Amount.String(), payment.LedgerEntry)
	if err != nil {
		return err
	}
	// The ordering key makes this payment's later events, such as a refund, arrive after this one.
	_, err = tx.ExecContext(ctx,
		`insert into hookwright_outbox (id, type, ordering_key, data) values ($1, 'payment.paid', $2, $3)`,
		payment.ID+":paid", payment.ID, string(data))
	if err != nil {
		return err
	}
	return tx.Commit()
}

func main() {
	url := os.Getenv("HOOKWRIGHT_OUTBOX_URL")
	if len(os.Args) != 4 || url == "" {
		log.Fatal("Set HOOKWRIGHT_OUTBOX_URL, and give PAYMENT_ID AMOUNT LEDGER_ENTRY")
	}
	ledgerEntry, err := strconv.ParseInt(os.Args[3], 10, 64)
	if err != nil {
		log.Fatal(err)
	}
	payment := Payment{ID: os.Args[1], Amount: json.Number(os.Args[2]), LedgerEntry: ledgerEntry}

	db, err := sql.Open("pgx", url)
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	if err := RecordPayment(context.Background(), db, payment); err != nil {
		log.Fatalf("%s: %v", payment.ID, err)
	}
	fmt.Println("Recorded", payment.ID)
}
