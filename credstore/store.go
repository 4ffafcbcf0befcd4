package credstore

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/seen"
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
	watch   *watch // nil unless checkpoints are remembered
	options *OpenOptions

	mu     sync.Mutex
	id     string
	newest backend.Key // the latest active key that this handle has seen
}

func newStore(b *Backend, source PhraseSource) *Store {
	return &Store{db: backend.Unwrap(b), phrases: newPhraseSet(source), options: new(OpenOptions)}
}

func (s *Store) warn(message string) {
	if s.options.Warn != nil {
		s.options.Warn(message)
	}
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
		err := newWriter(ctx, w, k).commit(auditlog.Entry{Action: "init", Name: fingerprint})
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
	return OpenWith(ctx, b, phrases, OpenOptions{})
}

// OpenOptions are the settings of [OpenWith].
type OpenOptions struct {
	// Checkpoints, unless it is empty, is a folder in which to remember how far each
	// store's log has come, by the store's ID and location. If it cannot be made or
	// written, nothing is remembered.
	//
	// Writes, Status and Verify look for that checkpoint in the log and move it on.
	// Other reads compare it with the state row. If it is gone, they warn, and Verify fails with
	// [ErrRolledBack]. If the grants differ too, so does AddGrant, and any write that
	// adds or replaces a granted value, since a removed reader may be back.
	Checkpoints string
	// AcceptRollback takes the store as it is now for the latest, which ends that.
	AcceptRollback bool
	// Warn, unless it is nil, is told of a rollback, and of destroyed values that could
	// not be scrubbed from the database's files. It is called outside any transaction.
	Warn func(message string)
}

// OpenWith is [Open] with options.
func OpenWith(ctx context.Context, b *Backend, phrases PhraseSource, o OpenOptions) (*Store, error) {
	s := newStore(b, phrases)
	state, err := s.State(ctx)
	if err != nil {
		return nil, err
	}
	s.options = &o
	if o.Checkpoints == "" {
		return s, nil
	}
	s.watch = new(watch)
	if !o.AcceptRollback {
		s.afterRead(ctx)
		return s, nil
	}
	if err := seen.In(o.Checkpoints, state.ID, b.Location()).Forget(); err != nil {
		return nil, err
	}
	s.compareNow(ctx)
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
	s.afterRead(ctx)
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
	err = db.ReadTx(ctx, func(r backend.Reader) (err error) {
		r.Last()
		row, err = r.State()
		return err
	})
	return row, err
}
