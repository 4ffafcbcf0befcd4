package node_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/alknet/vault/node"
)

// A service loads its secrets when it starts. The same code works with the store's
// phrase and through a grant.
func Example() {
	ctx := context.Background()
	home := makeHome(ctx)
	defer func() { _ = os.RemoveAll(home) }()

	options := node.Options{Home: home} // a real service calls node.FromEnv()
	options.Warn = func(message string) { log.Print("alknet: ", message) }
	n, err := node.Open(options)
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = n.Close() }()

	values, err := n.Values(ctx)
	if err != nil {
		log.Panic(err)
	}
	// One GetAll reads a grant's view once. A Get for each name would read it each time.
	secrets, err := values.GetAll(ctx, "app/", nil)
	if err != nil {
		log.Panic(err)
	}
	defer secrets.Wipe()

	for _, s := range secrets {
		err := s.Value.Expose(func(value []byte) error {
			_, err := fmt.Printf("%s is %s\n", s.Name, value)
			return err
		})
		if err != nil {
			log.Panic(err)
		}
	}
	// Output:
	// Write down: [REDACTED]
	// app/API_TOKEN is example-token
}

// makeHome does what "alknet init" and "alknet set" do, in a temporary folder.
func makeHome(ctx context.Context) string {
	home, err := os.MkdirTemp("", "alknet")
	if err != nil {
		log.Panic(err)
	}
	n, err := node.Open(node.Options{Home: home})
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = n.Close() }()
	_, _, err = n.Init(ctx, node.InitOptions{Show: func(phrase node.Phrase) error {
		_, err := fmt.Println("Write down:", phrase.Words) // a real program calls Expose
		return err
	}})
	if err != nil {
		log.Panic(err)
	}
	store, err := n.Store(ctx)
	if err != nil {
		log.Panic(err)
	}
	if err := store.Set(ctx, "app/API_TOKEN", []byte("example-token")); err != nil {
		log.Panic(err)
	}
	return home
}
