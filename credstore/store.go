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
	"github.com/alknet/vault/vaultsvc"
)

// Backend is the database that holds a store. Get one from sqlite.Open or postgres.Open.
// Its Close method releases it, and its String method names it without any password.
type Backend = backend.Handle

// Store is a set of named credentials. It is safe for concurrent use. It has no Close
// method: when you are done, close its [Backend] and lock its vaults.
type Store struct {
	db        backend.DB
	phrases   *phraseSet
	options   *OpenOptions // a pointer, since Store must stay comparable
	known     atomic.Pointer[knownState]
	rollbacks rollbackMemory

	mu        sync.Mutex
	id        string      // of the store that this handle opened
	newestKey backend.Key // the newest key that this handle has seen active
}

func newStore(b *Backend, source PhraseSource) *Store {
	return &Store{db: backend.Unwrap(b), phrases: newPhraseSet(source), options: new(OpenOptions)}
}

func (s *Store) warn(message string) {
	if s.options.Warn != nil {
		s.options.Warn(message)
	}
}

// Create makes an empty store under the phrase of an unlocked vault. Save that phrase
// first, since nothing opens the store without it. If several calls race, one succeeds,
// and the others get [ErrStoreExists].
func Create(ctx context.Context, b *Backend, vault *vaultsvc.Vault) (*Store, error) {
	return CreateWith(ctx, b, vault, CreateOptions{})
}

// CreateOptions are the settings of [CreateWith].
type CreateOptions struct {
	// Format is 2 by default. Format 1 has no earlier values and no grants, and is for
	// a store that is shared with programs which read no other.
	Format int
	// BeforeCommit, unless it is nil, is called when only the commit is left to do.
	// That is the moment to show a new phrase to the user. If it returns an error, or is
	// never called, then no store was made. Other calls to Create wait while it runs.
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
		err := newWriter(ctx, w, k).appendToLog(auditlog.Entry{Action: "init", Name: fingerprint})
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

// Open opens the store in b, and checks that its state has not been altered. That needs
// the store's active phrase. Pass the result of [Phrases] for the vaults that you have,
// or a [PhraseSource] of your own.
func Open(ctx context.Context, b *Backend, phrases PhraseSource) (*Store, error) {
	return OpenWith(ctx, b, phrases, OpenOptions{})
}

// OpenOptions are the settings of [OpenWith].
type OpenOptions struct {
	// Checkpoints, unless it is empty, is a folder that lets the store notice a rollback:
	// that someone has replaced it by an older copy of itself. The store remembers there
	// the last log entry that it has seen, its checkpoint, under its ID and location. If
	// the folder cannot be made or written, the store neither remembers nor checks anything.
	//
	// Writes, Status and Verify search the log for the checkpoint, and then remember a
	// newer one. Other reads only compare the end of the log with the checkpoint that this
	// Store last read or wrote. So a program that only reads should call Status now and then.
	//
	// If the log lacks the checkpoint, Warn is told, and Verify fails with
	// [ErrRolledBack]. If the grants also differ from the remembered ones, a reader who
	// was removed may be back. Then AddGrant fails with that error too, and so does any
	// write that adds or replaces a value which a grant covers.
	Checkpoints string
	// AcceptRollback forgets the checkpoint, and remembers the store as it is now. That
	// ends those warnings and refusals.
	AcceptRollback bool
	// Warn, unless it is nil, is told of a rollback. It is also told if Purge, Destroy,
	// SetKeep or UpdateFrom could not scrub the destroyed values from the database's files.
	// It is called outside any transaction.
	Warn func(message string)
}

// OpenWith is [Open] with options.
func OpenWith(ctx context.Context, b *Backend, phrases PhraseSource, o OpenOptions) (*Store, error) {
	s := newStore(b, phrases)
	state, err := s.State(ctx)
	if err != nil {
		return nil, err
	}
	// The options come only now, since a checkpoint is found by the store's ID.
	s.options = &o
	if o.AcceptRollback && o.Checkpoints != "" {
		if err := s.acceptRollback(ctx, state.ID); err != nil {
			return nil, err
		}
		return s, nil
	}
	s.compareEndNow(ctx)
	return s, nil
}

// State returns the phrases and key versions that the store uses now.
func (s *Store) State(ctx context.Context) (state State, err error) {
	// The row is read before the attempts, because the first attempt of a new handle
	// always lacks its phrase, and the second would read the row again.
	row, err := readState(ctx, s.db)
	if err != nil {
		return state, err
	}
	defer s.compareEndNow(ctx)
	err = s.phrases.retryWithPhrases(ctx, func(phrases *phraseLookup) error {
		k, _, err := s.keysFor(phrases, row)
		if err != nil {
			return err
		}
		defer k.wipe()
		state = k.state.State
		return nil
	})
	return state, err
}

// PeekState returns a store's state without any phrase, so that a program can learn which
// phrase it needs. Unlike [Store.State], it cannot tell if the state has been altered.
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
