package postgres_test

import (
	"errors"
	"fmt"
	"log"
	"testing"

	"github.com/alknet/vault/credstore/postgres"
)

func ExampleOpen() {
	db, err := postgres.Open("postgres://node:password@127.0.0.1:5432/vault")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	fmt.Println(db) // pass it to credstore.Create or credstore.Open
	// Output: postgres://node@127.0.0.1:5432/vault
}

func TestURLsThatCouldLeakAPassword(t *testing.T) {
	for _, url := range []string{
		"postgres://u:12/hunter2@127.0.0.1/db", "postgres://u:a@hunter2@127.0.0.1/db",
		"postgres://u:1?hunter2@127.0.0.1/db", "postgres://u:hunter2@127.0.0.1:x/db",
	} {
		if _, err := postgres.Open(url); !errors.Is(err, postgres.ErrInvalidURL) {
			t.Errorf("%s: got %v", url, err)
		}
	}
}
