package credstore

import (
	"bytes"
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/damage"
	"github.com/alknet/vault/credstore/internal/record"
	"github.com/alknet/vault/vaultsvc"
)

// Backend is a database from sqlite.Open or postgres.Open. Its Close method
// releases it, and its String method names it without any password.
type Backend = backend.Handle

// Store is a set of named credentials. It is safe for concurrent use. It has
// nothing to close: close its [Backend] and lock its vaults.
type Store struct {
	db      backend.DB
	phrases *phraseSet
	known   atomic.Pointer[knownState]

	mu     sync.Mutex
	id     string
	newest backend.Key // the latest active key that this handle has seen
}

func newStore(b *Backend, source PhraseSource) *Store {
	return &Store{db: backend.Unwrap(b), phrases: newPhraseSet(source)}
}

// Create makes an empty store under an unlocked vault's phrase, which must
// already be saved. Of racing calls one succeeds, and the others get
// [ErrStoreExists].
func Create(ctx context.Context, b *Backend, vault *vaultsvc.Vault) (*Store, error) {
	return CreateWith(ctx, b, vault, CreateOptions{})
}

// CreateOptions are the settings of [CreateWith].
type CreateOptions struct {
	// Format is 1 for a store that the first release can share. The default is 2.
	Format int
	// BeforeCommit, unless it is nil, is called when only the commit is left to
	// do: the moment to show a new phrase. If it fails, or is never called, it
	// is certain that no store was made. Other creators wait for it.
	BeforeCommit func() error
}

// CreateWith is [Create] with options.
func CreateWith(ctx context.Context, b *Backend, vault *vaultsvc.Vault, options CreateOptions) (*Store, error) {
	format := cmp.Or(options.Format, format2)
	if format != format1 && format != format2 {
		return nil, fmt.Errorf("there is no format %d", format)
	}
	s := newStore(b, nil)
	fingerprint, err := s.phrases.add(vault)
	if err != nil {
		return nil, err
	}
	id := make([]byte, 16)
	if _, err := rand.Read(id); err != nil {
		return nil, err
	}
	s.id = hex.EncodeToString(id)
	k := newKeys(&phraseLookup{set: s.phrases}, stateBody{State: State{
		Format:        format,
		ID:            s.id,
		Phrases:       []Phrase{{Fingerprint: fingerprint}},
		KeyVersion:    vaultsvc.CurrentKeyVersion,
		MinKeyVersion: vaultsvc.CurrentKeyVersion,
	}})
	defer k.wipe()
	if format == format2 {
		k.state.Keep = defaultKeep
	}
	err = s.db.Create(ctx, func(w backend.Writer, fresh bool) error {
		if !fresh {
			return fmt.Errorf("%w at %s", ErrStoreExists, b)
		}
		if err := w.ResetFormat2(format == format2); err != nil {
			return err
		}
		err := (&writer{newReader(ctx, w, k), w}).commit(auditlog.Entry{Action: "init", Name: fingerprint})
		if err != nil || options.BeforeCommit == nil {
			return err
		}
		return options.BeforeCommit()
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Open authenticates the store in b, which needs its active phrase.
// Pass [Phrases] of the vaults at hand, or a [PhraseSource] of your own.
func Open(ctx context.Context, b *Backend, phrases PhraseSource) (*Store, error) {
	s := newStore(b, phrases)
	if _, err := s.State(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

// State returns the store's keys as they are now.
func (s *Store) State(ctx context.Context) (state State, err error) {
	// The row is read just once, since a first call always lacks its phrase.
	row, err := readState(ctx, s.db)
	if err != nil {
		return state, err
	}
	err = s.phrases.withPhrases(ctx, func(phrases *phraseLookup) error {
		k, _, err := s.admit(phrases, row)
		if err != nil {
			return err
		}
		defer k.wipe()
		state = k.state.State
		return nil
	})
	return state, err
}

// PeekState is [Store.State] with no phrase, to learn which phrase is needed.
// Nothing authenticates its result.
func PeekState(ctx context.Context, b *Backend) (state State, err error) {
	row, err := readState(ctx, backend.Unwrap(b))
	if err != nil {
		return state, err
	}
	body, err := parseState(row)
	return body.State, err
}

func readState(ctx context.Context, db backend.DB) (row backend.State, err error) {
	err = db.View(ctx, func(r backend.Reader) (err error) {
		r.Last()
		row, err = r.State()
		return err
	})
	return row, err
}

// view and update call their function again if it lacked a phrase, so it must
// start afresh each time, or else call reader.gather first.
func (s *Store) view(ctx context.Context, read func(*reader) error) error {
	return s.phrases.withPhrases(ctx, func(phrases *phraseLookup) error {
		return s.db.View(ctx, func(r backend.Reader) error {
			k, _, err := s.load(phrases, r)
			if err != nil {
				return err
			}
			defer k.wipe()
			return read(newReader(ctx, r, k))
		})
	})
}

// update reads the state inside the write's own transaction, which is why no
// handle, however old, writes under a key that is no longer active.
func (s *Store) update(ctx context.Context, write func(*writer) error) error {
	return s.phrases.withPhrases(ctx, func(phrases *phraseLookup) error {
		return s.db.Update(ctx, func(w backend.Writer) error {
			k, behind, err := s.load(phrases, w)
			if err != nil {
				return err
			}
			defer k.wipe()
			later, err := w.Audit(k.state.AuditSeq)
			if err != nil {
				return err
			}
			if behind || len(later) > 0 {
				return damage.To("the state row", "it is not the latest, so it may be an old copy put back")
			}
			if err := write(&writer{newReader(ctx, w, k), w}); err != nil {
				return err
			}
			return phrases.lacking()
		})
	})
}

func (s *Store) load(phrases *phraseLookup, r backend.Reader) (k *keys, behind bool, err error) {
	row, err := r.State()
	if err != nil {
		return nil, false, err
	}
	return s.admit(phrases, row)
}

// admit authenticates the state, and reports whether this handle has seen a
// later active key. A reader's snapshot may be behind; a writer's never is.
func (s *Store) admit(phrases *phraseLookup, row backend.State) (k *keys, behind bool, err error) {
	if k, err = s.recognise(phrases, row); err != nil {
		return nil, false, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.id != "" && s.id != k.state.ID {
		k.wipe()
		return nil, false, damage.To("the state row", "it belongs to another store than the one that was opened")
	}
	behind = record.CompareKeys(k.state.activeKey(), s.newest) < 0
	if !behind {
		s.id, s.newest = k.state.ID, k.state.activeKey()
	}
	return k, behind, nil
}

// A knownState is the last state row that was authenticated. It holds no secret.
type knownState struct {
	row  backend.State
	body stateBody
}

// recognise is authenticate that spares an unchanged row the work. It needs the
// active phrase all the same, so that locking the vault locks the store.
func (s *Store) recognise(phrases *phraseLookup, row backend.State) (*keys, error) {
	known := s.known.Load()
	if known != nil && bytes.Equal(row.Body, known.row.Body) && hmac.Equal(row.Tag, known.row.Tag) && s.phrases.has(known.body.Fingerprint()) {
		return newKeys(phrases, known.body.clone()), nil
	}
	k, err := authenticate(phrases, row)
	if err == nil {
		s.known.Store(&knownState{row, k.state.clone()})
	}
	return k, err
}
