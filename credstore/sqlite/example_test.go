package sqlite_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/sqlite"
)

func ExampleOpen() {
	db, err := sqlite.Open("absent.db")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = db.Close() }()

	_, err = credstore.Open(context.Background(), db, credstore.Phrases())
	fmt.Println(errors.Is(err, credstore.ErrNoStore)) // credstore.Create would make it
	// Output: true
}
