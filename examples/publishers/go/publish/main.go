// Publishes a payment to Hookwright, using only the standard library.
//
// Set HOOKWRIGHT_URL and HOOKWRIGHT_API_KEY, and run:
//
//	go run main.go pay_1002 49.90 9007199254740993
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math/rand"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"
)

const (
	tries       = 6
	longestWait = 30 * time.Second
)

var client = &http.Client{
	Timeout: 10 * time.Second,
	// Go would follow a redirect with a GET, which succeeds and publishes nothing.
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

type Event struct {
	ID          string `json:"id"`
	Type        string `json:"type"`
	Tenant      string `json:"tenant,omitempty"`
	OrderingKey string `json:"orderingKey,omitempty"`
	Data        any    `json:"data"`
}

// Refusal means that the event was not stored, and that sending it again unchanged will not help.
type Refusal struct {
	Status int
	Code   string
	Detail string
}

func (r *Refusal) Error() string {
	return fmt.Sprintf("refused with %d %s: %s", r.Status, r.Code, r.Detail)
}

// Publish returns nil once Hookwright has stored the event, now or on an earlier call.
// After an error other than a *Refusal the event may be stored, and it is safe to publish it again later.
func Publish(ctx context.Context, url, key string, event Event) error {
	if event.ID == "" {
		return errors.New("the event needs an id, or a retry could publish it twice")
	}
	body, err := json.Marshal(event)
	if err != nil {
		return err
	}
	for attempt := 1; ; attempt++ {
		retryAfter, err := post(ctx, strings.TrimRight(url, "/")+"/v1/events", key, body)
		var refusal *Refusal
		if err == nil || errors.As(err, &refusal) {
			return err
		}
		if attempt == tries {
			return fmt.Errorf("not confirmed after %d tries: %w", tries, err)
		}
		wait := time.Duration(125+rand.Intn(125)) * time.Millisecond << attempt
		if retryAfter > wait {
			wait = retryAfter
		}
		if wait > longestWait {
			wait = longestWait
		}
		log.Printf("Trying %s again in %.1f s after %v", event.ID, wait.Seconds(), err)
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func post(ctx context.Context, url, key string, body []byte) (retryAfter time.Duration, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return 0, err
	}
	request.Header.Set("Authorization", "Bearer "+key)
	request.Header.Set("Content-Type", "application/json")
	response, err := client.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()

	var answer struct{ ID, Code, Detail string }
	isJSON := json.NewDecoder(response.Body).Decode(&answer) == nil
	switch status := response.StatusCode; {
	case status < 300 && answer.ID != "":
		return 0, nil
	case status < 300:
		return 0, fmt.Errorf("status %d with no receipt", status)
	case status == 408 || status == 429 || status >= 500:
		seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
		return time.Duration(seconds) * time.Second, fmt.Errorf("status %d", status)
	case isJSON && answer.Code != "":
		return 0, &Refusal{status, answer.Code, answer.Detail}
	default:
		return 0, &Refusal{status, "unexpected_answer", "This is not Hookwright's answer. Check HOOKWRIGHT_URL."}
	}
}

type Payment struct {
	ID string `json:"paymentId"`
	// A json.Number is written with all its digits. A float64 would turn 49.90 into 49.9.
	Amount      json.Number `json:"amount"`
	LedgerEntry int64       `json:"ledgerEntry"`
}

func main() {
	url, key := os.Getenv("HOOKWRIGHT_URL"), os.Getenv("HOOKWRIGHT_API_KEY")
	if len(os.Args) != 4 || os.Args[2] == "" || url == "" || key == "" {
		log.Fatal("Set HOOKWRIGHT_URL and HOOKWRIGHT_API_KEY, and give PAYMENT_ID AMOUNT LEDGER_ENTRY")
	}
	ledgerEntry, err := strconv.ParseInt(os.Args[3], 10, 64)
	if err != nil {
		log.Fatal(err)
	}
	payment := Payment{ID: os.Args[1], Amount: json.Number(os.Args[2]), LedgerEntry: ledgerEntry}

	// An id made from your own record is the same after a crash, so a repeat stores nothing new.
	event := Event{ID: payment.ID + ":paid", Type: "payment.paid", Data: payment}
	if err := Publish(context.Background(), url, key, event); err != nil {
		log.Fatalf("%s: %v", payment.ID, err)
	}
	fmt.Println("Published", event.ID)
}
