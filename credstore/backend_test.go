package credstore_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

func TestWritesAreAtomicAndReadsAreSnapshots(t *testing.T) {
	conform(t, func(p place) {
		s, db, abort := p.create(values{"a": "1"}), backend.Unwrap(p.connect()), errors.New("abort")
		p.is(db.WriteTx(p.ctx, func(w backend.Writer) error {
			p.ok(w.Remove([]int64{must(w.Lookup([]string{"a"}))[0].ID}))
			return abort
		}), abort)
		p.ok(db.ReadTx(p.ctx, func(r backend.Reader) error {
			must(r.State())
			p.ok(s.Set(p.ctx, "b", []byte("2")))
			if names := must(r.Names("")); len(names) != 1 {
				p.Errorf("the snapshot has %q", names)
			}
			return nil
		}))
		p.holds(s, values{"a": "1", "b": "2"})
	})
}

func TestPagesAreBounded(t *testing.T) {
	conform(t, func(p place) {
		p.create(nil)
		small, large := backend.Key{Generation: 1, Version: 2}, backend.Key{Generation: 1, Version: 3}
		var records []backend.Record
		for i := range backend.PageRows + 4 {
			records = append(records, backend.Record{Name: fmt.Sprint(i), Key: small})
			if i > backend.PageRows {
				records[i].Key, records[i].Envelope = large, bytes.Repeat([]byte("x"), backend.PageBytes/2)
			}
		}
		p.put(records...)
		p.tamper(func(w backend.Writer) error {
			all, big := must(w.Records(backend.Start, nil, backend.PageRows)), must(w.Records(backend.Start, &small, 9))
			if rest := must(w.Records(big[len(big)-1].ID, nil, 9)); len(all) != backend.PageRows || len(big) != 2 || len(rest) != 1 {
				p.Errorf("pages of %d, %d and %d", len(all), len(big), len(rest))
			}
			if byName := must(w.Between("0", "a")); len(byName) == 0 || len(byName) > backend.PageRows {
				p.Errorf("a page by name of %d", len(byName))
			}
			if got := must(w.Counts()); !maps.Equal(got, map[backend.Key]int{small: backend.PageRows + 1, large: 3}) {
				p.Errorf("counts %v", got)
			}
			return nil
		})
	})
}

func TestRacingCreatorsAndWriters(t *testing.T) {
	conform(t, func(p place) {
		p.is(failure(credstore.Open(p.ctx, p.connect(), nil)), credstore.ErrNoStore)
		var wg sync.WaitGroup
		var created atomic.Int32
		for name, value := range numbered(8) {
			wg.Go(func() {
				if _, err := credstore.Create(p.ctx, p.connect(), phrase(0)); err == nil {
					created.Add(1)
				} else {
					p.is(err, credstore.ErrStoreExists)
				}
				p.is(p.open(phrase(0)).Set(p.ctx, name, []byte(value)), nil)
			})
		}
		if wg.Wait(); created.Load() != 1 {
			p.Errorf("%d creators succeeded", created.Load())
		}
		p.holds(p.open(phrase(0)), numbered(8))
	})
}
