package credstore_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/postgres"
	"github.com/alknet/vault/credstore/postgres/postgrestest"
	"github.com/alknet/vault/credstore/sqlite"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

func TestMain(m *testing.M) {
	// The parallel tests mostly sleep, so the number of CPUs is no guide.
	must(0, flag.Set("test.parallel", "5"))
	code := m.Run()
	postgrestest.Stop()
	os.Exit(code)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// slow leaves a test to the full run, so that the plain one suits every edit.
func slow(t *testing.T) {
	t.Helper()
	if os.Getenv("ALKNET_TEST_SLOW") == "" {
		t.Skip("slow: set ALKNET_TEST_SLOW=1")
	}
}

// lengthy leaves a test out of the short run, which .ci/mutate makes thousands of times.
func lengthy(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it takes too long for -short")
	}
}

func failure[T any](_ T, err error) error { return err }

// phrase returns a vault for one of the vectors' four phrases. Phrases 0 and 1
// differ in the passphrase alone.
func phrase(i int) *vaultsvc.Vault {
	set, v := vectors.Keys()[i], vaultsvc.New()
	return must(v, v.Unlock(secret.Take([]byte(set.Phrase)), secret.Take([]byte(set.Passphrase))))
}

func fingerprint(i int) string { return vectors.Keys()[i].Fingerprint }

// A place is an empty database of either kind.
type place struct {
	*testing.T
	ctx      context.Context
	location string
}

func sqlitePlace(t *testing.T) place {
	return place{t, t.Context(), filepath.Join(t.TempDir(), "odd #% name", "vault.db")}
}

func postgresPlace(t *testing.T) place {
	slow(t)
	return place{t, t.Context(), postgrestest.URL(t)}
}

func pgbouncerPlace(t *testing.T) place {
	slow(t)
	return place{t, t.Context(), postgrestest.PooledURL(t)}
}

type kinds map[string]func(*testing.T) place

var servers = kinds{"postgres": postgresPlace, "pgbouncer": pgbouncerPlace}

// conform runs a test of the conformance suite on every backend at once. Only the
// slow run includes the servers, since each schema takes long to make.
func conform(t *testing.T, test func(place)) {
	runOn(t, kinds{"sqlite": sqlitePlace, "postgres": postgresPlace, "pgbouncer": pgbouncerPlace}, test)
}

func runOn(t *testing.T, k kinds, test func(place)) {
	var wg sync.WaitGroup
	defer wg.Wait()
	for name, newPlace := range k {
		wg.Go(func() { t.Run(name, func(t *testing.T) { test(newPlace(t)) }) })
	}
}

// A crowd runs many subtests, a few at a time so that the server has connections
// for them.
type crowd struct {
	t      *testing.T
	places chan struct{}
	wg     sync.WaitGroup
}

func newCrowd(t *testing.T) *crowd { return &crowd{t: t, places: make(chan struct{}, 6)} }

func (c *crowd) run(name string, test func(*testing.T)) {
	c.places <- struct{}{}
	c.wg.Go(func() {
		defer func() { <-c.places }()
		c.t.Run(name, test)
	})
}

// another returns a second place of the same kind.
func (p place) another() place {
	switch {
	case strings.Contains(p.location, "search_path"):
		return postgresPlace(p.T)
	case postgres.IsLocation(p.location):
		return pgbouncerPlace(p.T)
	}
	return sqlitePlace(p.T)
}

// connect returns connections of their own, as another process would have.
func (p place) connect() *credstore.Backend {
	open := sqlite.Open
	if postgres.IsLocation(p.location) {
		open = postgres.Open
	}
	b := must(open(p.location))
	p.Cleanup(func() { p.ok(b.Close()) })
	return b
}

func (p place) open(phrases ...*vaultsvc.Vault) *credstore.Store {
	return must(credstore.Open(p.ctx, p.connect(), credstore.Phrases(phrases...)))
}

type values map[string]string

func numbered(n int) values {
	v := values{}
	for i := range n {
		v[fmt.Sprintf("name%05d", i)] = fmt.Sprint("value", i)
	}
	return v
}

func (v values) credentials() (cs credstore.Credentials) {
	for name, value := range v {
		cs = append(cs, credstore.Credential{Name: name, Value: secret.Take([]byte(value))})
	}
	return cs
}

// create makes a store under phrase 0.
func (p place) create(v values) *credstore.Store {
	s := must(credstore.Create(p.ctx, p.connect(), phrase(0)))
	must(s.Import(p.ctx, v.credentials(), false, nil))
	return s
}

func (p place) contents(s *credstore.Store) values {
	got := values{}
	for _, c := range must(s.GetAll(p.ctx, "", nil)) {
		got[c.Name] = string(must(c.Value.ExposeCopy()))
	}
	return got
}

// holds checks that a store has exactly these values, and verifies.
func (p place) holds(s *credstore.Store, want values) {
	p.Helper()
	if got := p.contents(s); !maps.Equal(got, want) {
		p.Errorf("the store holds %.200v, want %.200v", fmt.Sprint(got), fmt.Sprint(want))
	}
	p.ok(failure(s.Verify(p.ctx, nil)))
}

func (p place) ok(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p place) is(err, want error) {
	p.Helper()
	if !errors.Is(err, want) {
		p.Errorf("got error %v, want %v", err, want)
	}
}

// tamper writes to the database as someone with no phrase could.
func (p place) tamper(write func(backend.Writer) error) {
	p.Helper()
	p.ok(backend.Unwrap(p.connect()).WriteTx(p.ctx, write))
}

func (p place) record(name string) (r backend.Record) {
	p.tamper(func(w backend.Writer) error { r = must(w.Lookup([]string{name}))[0]; return nil })
	return r
}

func (p place) put(records ...backend.Record) {
	p.tamper(func(w backend.Writer) error { return w.Put(records) })
}

func (p place) damage(name string) {
	r := p.record(name)
	r.Envelope = []byte("\xff\x00 not an envelope")
	p.put(r)
}

// hooked runs a function before the first WriteTx.
type hooked struct {
	backend.DB
	before func()
}

func (h *hooked) WriteTx(ctx context.Context, write func(backend.Writer) error) error {
	if before := h.before; before != nil {
		h.before = nil
		before()
	}
	return h.DB.WriteTx(ctx, write)
}

// with adds a setting to a PostgreSQL place's URL.
func (p place) with(setting string) place {
	separator := "?"
	if strings.Contains(p.location, "?") {
		separator = "&"
	}
	p.location += separator + setting
	return p
}

// says checks that there is an error, and that it has these words.
func (p place) says(err error, words string) {
	p.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		p.Errorf("got error %v, want one that says %q", err, words)
	}
}

// prints checks what fmt makes of a result.
func prints[T any](p place, got T, want string) {
	p.Helper()
	if text := fmt.Sprint(got); text != want {
		p.Errorf("got %s, want %s", text, want)
	}
}

// logEndsWith checks the last entries, each given as its action and its name, count
// and detail, if it has those.
func (p place) logEndsWith(s *credstore.Store, want ...string) {
	p.Helper()
	var log []string
	p.ok(s.Audit(p.ctx, func(e credstore.AuditEntry) error {
		count := strings.TrimPrefix(fmt.Sprint(e.Count), "0")
		log = append(log, strings.Join(strings.Fields(fmt.Sprintln(e.Action, e.Name, count, e.Detail)), " "))
		return nil
	}))
	prints(p, log[max(len(log)-len(want), 0):], fmt.Sprint(want))
}
