package credstore_test

import (
	"bytes"
	"context"
	"io"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

// inMidRekey makes a store with "old" under phrase 0 and "new" under phrase 3.
func (p place) inMidRekey() {
	s := p.create(values{"old": "1"})
	p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)))
	p.ok(s.Set(p.ctx, "new", []byte("2")))
}

// counted knows how many of its transactions are open.
type counted struct {
	backend.DB
	open atomic.Int32
}

func (c *counted) ReadTx(ctx context.Context, read func(backend.Reader) error) error {
	c.open.Add(1)
	defer c.open.Add(-1)
	return c.DB.ReadTx(ctx, read)
}

func (c *counted) WriteTx(ctx context.Context, write func(backend.Writer) error) error {
	c.open.Add(1)
	defer c.open.Add(-1)
	return c.DB.WriteTx(ctx, write)
}

func TestSourceRunsOutsideTransactions(t *testing.T) {
	conform(t, func(p place) {
		p.inMidRekey()
		for i, needsOld := range []func(*credstore.Store){
			func(s *credstore.Store) { p.holds(s, values{"old": "1", "new": "2"}) },
			func(s *credstore.Store) { must(s.Verify(p.ctx, nil)) },
			func(s *credstore.Store) {
				must(credstore.CheckBackup(p.ctx, bytes.NewReader(p.backup(s)), credstore.Phrases(phrase(3)), nil))
			},
			func(s *credstore.Store) {
				got := must(s.Import(p.ctx, values{"old": "1", "third": "3"}.credentials(), true, nil))
				if got != (credstore.ImportReport{Added: 1, Unchanged: 1}) {
					p.Errorf("import: %+v", got)
				}
			},
			func(s *credstore.Store) {
				if got := must(s.Sweep(p.ctx, nil)); got.Moved != 1 {
					p.Errorf("sweep: %+v", got)
				}
			},
		} {
			db, asked := &counted{DB: backend.Unwrap(p.connect())}, 0
			needsOld(must(credstore.Open(p.ctx, backend.Wrap(db), func(ctx context.Context, fingerprint string) (*vaultsvc.Vault, error) {
				asked++
				if db.open.Load() > 0 {
					p.Errorf("case %d: asked inside a transaction", i)
				}
				return credstore.Phrases(phrase(0), phrase(3))(ctx, fingerprint)
			})))
			if asked != 2 {
				p.Errorf("case %d: asked %d times for two phrases", i, asked)
			}
		}
	})
}

func TestSlowSourceHoldsUpNoOtherCall(t *testing.T) {
	conform(t, func(p place) {
		p.inMidRekey()
		asked, answer := make(chan struct{}), make(chan struct{})
		s := must(credstore.Open(p.ctx, p.connect(), func(_ context.Context, wanted string) (*vaultsvc.Vault, error) {
			if wanted == fingerprint(3) {
				return phrase(3), nil
			}
			close(asked)
			<-answer
			return phrase(0), nil
		}))
		var slow sync.WaitGroup
		slow.Go(func() { p.is(failure(s.Import(p.ctx, values{"old": "1"}.credentials(), false, nil)), nil) })
		<-asked
		p.is(s.Set(p.ctx, "new", nil), nil)
		p.is(failure(s.Get(p.ctx, "new")), nil)
		brief, cancel := context.WithTimeout(p.ctx, 20*time.Millisecond)
		defer cancel()
		p.is(failure(s.Get(brief, "old")), context.DeadlineExceeded)
		close(answer)
		slow.Wait()
	})
}

func TestSourceIsAskedAgainForAVaultThatChanged(t *testing.T) {
	p := sqlitePlace(t)
	p.create(values{"a": "1"})
	var given *vaultsvc.Vault
	s := must(credstore.Open(p.ctx, p.connect(), func(context.Context, string) (*vaultsvc.Vault, error) {
		given = phrase(0)
		return given, nil
	}))
	given.Lock()
	p.ok(s.Set(p.ctx, "b", nil))
	given.Lock()
	p.ok(given.Unlock(secret.Take([]byte(vectors.Keys()[0].Phrase)), secret.Take([]byte("mistyped"))))
	p.ok(s.Set(p.ctx, "c", nil))
	p.holds(p.open(phrase(0)), values{"a": "1", "b": "", "c": ""})
}

func TestAuditVisitorsMayUseTheStore(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"a": "1"})
		const visitors = 40 // more than the connections in a pool
		var arrived, done sync.WaitGroup
		arrived.Add(visitors)
		for range visitors {
			done.Go(func() {
				p.is(s.Audit(p.ctx, func(e credstore.AuditEntry) error {
					if e.Seq > 1 {
						return failure(s.Get(p.ctx, "a"))
					}
					arrived.Done()
					arrived.Wait()
					return s.Set(p.ctx, "b", nil)
				}), nil)
			})
		}
		done.Wait()
	})
}

func TestFailureBeforeTheCommitMakesNoStore(t *testing.T) {
	conform(t, func(p place) {
		options := credstore.CreateOptions{BeforeCommit: func() error { return io.ErrShortWrite }}
		p.is(failure(credstore.CreateWith(p.ctx, p.connect(), phrase(0), options)), io.ErrShortWrite)
		p.create(nil)
		p.is(failure(credstore.CreateWith(p.ctx, p.connect(), phrase(0), options)), credstore.ErrStoreExists)
	})
}

func TestRememberedStateStandsInForNothing(t *testing.T) {
	conform(t, func(p place) {
		p.create(values{"a": "1"})
		vault := phrase(0)
		s := p.open(vault)

		// A caller cannot change what the handle knows.
		must(s.State(p.ctx)).Phrases[0].Retired = true
		reader := must(age.GenerateX25519Identity()).Recipient().String()
		must(s.AddGrant(p.ctx, credstore.Grant{Name: "web", Prefixes: []string{"a", "b"}, Recipients: []string{reader}}))
		must(s.Grants(p.ctx))[0].Prefixes[0] = "changed"
		must(s.Grants(p.ctx))[0].Prefixes[0] = "changed"
		p.holds(s, values{"a": "1"})
		if got := must(s.Grants(p.ctx))[0].Prefixes[0]; got != "a" {
			p.Errorf("the prefix is %q", got)
		}

		var sound backend.State
		p.tamper(func(w backend.Writer) error {
			sound = must(w.State())
			return w.PutState(backend.State{Body: sound.Body, Tag: make([]byte, len(sound.Tag))})
		})
		p.is(failure(s.Get(p.ctx, "a")), credstore.ErrAuthentication)
		p.putState(backend.State{Body: append(sound.Body, ' '), Tag: sound.Tag})
		p.is(failure(s.Get(p.ctx, "a")), credstore.ErrAuthentication)
		p.putState(sound)

		vault.Lock()
		p.is(failure(s.List(p.ctx, "")), vaultsvc.ErrLocked)
		p.is(failure(s.Get(p.ctx, "absent")), vaultsvc.ErrLocked)
	})
}

func TestALockedVaultIsNamedAsTheCause(t *testing.T) {
	p, vault := sqlitePlace(t), phrase(0)
	p.create(nil)
	vault.Lock()
	p.is(failure(credstore.Open(p.ctx, p.connect(), credstore.Phrases(vault))), vaultsvc.ErrLocked)
}

func TestTheLoserOfARekeyIsNotAskedForTheWinnersPhrase(t *testing.T) {
	p := sqlitePlace(t)
	winner, asked := p.create(nil), 0
	loser := must(credstore.Open(p.ctx, p.connect(), func(context.Context, string) (*vaultsvc.Vault, error) {
		asked++
		return phrase(0), nil
	}))
	p.ok(winner.ReplacePhrase(p.ctx, fingerprint(0), phrase(1)))
	p.is(loser.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)), credstore.ErrKeyChange)
	prints(p, asked, "1")
}
