package collection_test

import (
	"fmt"
	"testing"

	"github.com/alknet/vault/alknetcli/internal/formats/collection"
	"github.com/alknet/vault/credstore"
)

func TestFindsEachNameAtEverySize(t *testing.T) {
	c := collection.New(3)
	for n := range 600 {
		if c.Find(fmt.Sprint(n)) != nil {
			t.Fatalf("found %d before it was added", n)
		}
		c.Add(credstore.Credential{Name: fmt.Sprint(n)})
		for i := range n + 1 {
			if c.Find(fmt.Sprint(i)) != &c.List()[i] {
				t.Fatalf("lost %d among %d", i, n+1)
			}
		}
	}
}
