package bench_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/postgres"
	"github.com/alknet/vault/credstore/postgres/postgrestest"
	"github.com/alknet/vault/credstore/sqlite"
	"github.com/alknet/vault/secret"
)

func name(i int) string { return fmt.Sprintf("SECRET_%07d", i) }

func value(i int) string { return fmt.Sprintf("v%039d", i) }

func filledStore(b *testing.B, db *credstore.Backend, records int) *credstore.Store {
	b.Cleanup(func() { _ = db.Close() })
	credentials := make(credstore.Credentials, records)
	for i := range credentials {
		credentials[i] = credstore.Credential{Name: name(i), Value: secret.Take([]byte(value(i)))}
	}
	store := must(credstore.Create(b.Context(), db, unlocked()))
	must(store.Import(b.Context(), credentials, false, nil))
	return store
}

func BenchmarkStoreGet(b *testing.B) {
	store := filledStore(b, must(sqlite.Open(filepath.Join(b.TempDir(), "vault.db"))), 50)
	measure(b, "alknet", func() { must(store.Get(b.Context(), name(7))).Wipe() })
}

// sweeps times rotations, each swept by all the stores at once.
func sweeps(b *testing.B, stores ...*credstore.Store) {
	for version := uint32(3); b.Loop(); version++ {
		errs := make([]error, len(stores))
		must(0, stores[0].ActivateVersion(b.Context(), version))
		var wg sync.WaitGroup
		for i, store := range stores {
			wg.Go(func() { _, errs[i] = store.Sweep(b.Context(), nil) })
		}
		wg.Wait()
		must(0, errors.Join(errs...))
	}
}

func BenchmarkStoreSweep(b *testing.B) {
	b.Run("impl=alknet/records=2000", func(b *testing.B) {
		b.ReportAllocs()
		sweeps(b, filledStore(b, must(sqlite.Open(filepath.Join(b.TempDir(), "vault.db"))), 2000))
	})
}

func BenchmarkPostgresSweep(b *testing.B) {
	for _, sweepers := range []int{1, 2} {
		records := sizes([]int{2000}, 100_000)[0]
		b.Run(fmt.Sprintf("impl=postgres/records=%d/sweepers=%d", records, sweepers), func(b *testing.B) {
			url := postgrestest.URL(b)
			stores := []*credstore.Store{filledStore(b, must(postgres.Open(url)), records)}
			for len(stores) < sweepers {
				db := must(postgres.Open(url))
				b.Cleanup(func() { _ = db.Close() })
				stores = append(stores, must(credstore.Open(b.Context(), db, credstore.Phrases(unlocked()))))
			}
			sweeps(b, stores...)
		})
	}
}
