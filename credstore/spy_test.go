package credstore_test

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

var errInjected = errors.New("a failure that the test caused")

// A spy is a database that notes its writes and scrubs, and can make them fail.
type spy struct {
	backend.DB
	locks, commits int
	scrubs         []backend.Effort

	failCommit, failScrub bool
	// readTwice repeats each read, as a database may whose snapshot did not hold.
	readTwice bool
}

func (s *spy) ReadTx(ctx context.Context, read func(backend.Reader) error) error {
	unordered := func(r backend.Reader) error { return read(unorderedReader{r}) }
	if s.readTwice {
		_ = s.DB.ReadTx(ctx, unordered)
	}
	return s.DB.ReadTx(ctx, unordered)
}

func (s *spy) WriteTx(ctx context.Context, write func(backend.Writer) error) error {
	s.locks++
	return s.DB.WriteTx(ctx, func(w backend.Writer) error {
		if err := write(unorderedWriter{w}); err != nil {
			return err
		}
		if s.failCommit {
			return errInjected
		}
		s.commits++
		return nil
	})
}

func (s *spy) Scrub(_ context.Context, effort backend.Effort) error {
	s.scrubs = append(s.scrubs, effort)
	if s.failScrub {
		return errInjected
	}
	return nil
}

// A database may return the records of some names in any order. SQLite happens to sort
// them, so these two reverse that.
type (
	unorderedReader struct{ backend.Reader }
	unorderedWriter struct{ backend.Writer }
)

func (r unorderedReader) Lookup(names []string) ([]backend.Record, error) {
	return reversed(r.Reader.Lookup(names))
}

func (r unorderedReader) Stubs(names []string) ([]backend.Record, error) {
	return reversed(r.Reader.Stubs(names))
}

func (w unorderedWriter) Lookup(names []string) ([]backend.Record, error) {
	return reversed(w.Writer.Lookup(names))
}

func reversed(records []backend.Record, err error) ([]backend.Record, error) {
	slices.Reverse(records)
	return records, err
}

// A spiedStore is a store that has phrases 0 and 3, with its spy and its warnings.
type spiedStore struct {
	*credstore.Store
	db       *spy
	warnings []string
}

func (p place) spyOn(o credstore.OpenOptions) *spiedStore {
	s := &spiedStore{db: &spy{DB: backend.Unwrap(p.connect())}}
	o.Warn = func(message string) { s.warnings = append(s.warnings, message) }
	s.Store = must(credstore.OpenWith(p.ctx, backend.Wrap(s.db), credstore.Phrases(phrase(0), phrase(3)), o))
	return s
}

// A snapshot is every row of a small store of format 2.
type snapshot struct {
	state            backend.State
	log              []backend.Entry
	current, earlier []backend.Record
	views            []backend.ViewPart
}

func (p place) snapshot() (s snapshot) {
	p.tamper(func(w backend.Writer) error {
		s.state, s.log = must(w.State()), must(w.Audit(backend.Start))
		s.current = must(w.Records(backend.Start, nil, backend.PageRows))
		s.earlier = must(w.Read(backend.Earlier).Records(backend.Start, nil, backend.PageRows))
		for _, name := range must(w.ViewNames()) {
			s.views = append(s.views, backend.ViewPart{Name: name, Part: 1, Body: slices.Concat(must(w.View(name))...)})
		}
		return nil
	})
	return s
}

// putBack replaces the whole store, as someone could who has an old copy of it.
func (p place) putBack(s snapshot) {
	p.tamper(func(w backend.Writer) error {
		p.ok(w.Clear())
		p.ok(w.ResetFormat2(true))
		p.ok(w.Append(s.log))
		p.ok(w.Put(s.current))
		p.ok(w.Write(backend.Earlier).Put(s.earlier))
		for _, view := range s.views {
			p.ok(w.AppendView(view))
		}
		return w.PutState(s.state)
	})
}

// atScrub runs a function in place of each scrub.
type atScrub struct {
	backend.DB
	meddle func()
}

func (a *atScrub) Scrub(context.Context, backend.Effort) error {
	a.meddle()
	return nil
}

// failingRead fails the read that brings its countdown to zero.
type failingRead struct {
	backend.DB
	countdown atomic.Int32
}

func (f *failingRead) ReadTx(ctx context.Context, read func(backend.Reader) error) error {
	if f.countdown.Add(-1) == 0 {
		return errInjected
	}
	return f.DB.ReadTx(ctx, read)
}
