package credstore

// How this package is built
//
// It has four layers, and each uses only those that are listed after it:
//
//  1. The features, one to a file: get.go, set.go, copy.go, revert.go, verify.go and
//     so on. They have the methods of Store, and may use each other.
//  2. The editor, in editor.go and editor_views.go. Every change of a value or a grant
//     goes through it, so that the tables, the log and the grants' views always agree.
//  3. The transactions, in this file, with what they need: the state row (state.go),
//     the keys (phrases.go, keys.go, record.go), reading the tables and the log
//     (lookup.go, log.go), and noticing a rollback (rollback.go).
//  4. The database, behind the interface in internal/backend. It knows nothing of keys.
//
// Layers 2 and 3 are the core. So are store.go, name.go, errors.go and notify.go, which
// have the types that all layers share. The core calls nothing in a feature's file.
//
// A feature has three ways into a transaction:
//
//   - readTx, to read.
//   - editTx, to change values or grants, or to find out what that would do.
//   - writeTx, on which editTx is built, to change only the state row or whole tables.
//
// Each begins by reading the state row and checking its tag. Get, GetAll and State take
// the same steps as readTx by themselves, because they can then save a round trip.
//
// The function that is given to a transaction may run more than once. If it needs a
// phrase that the store has not been given, the transaction is undone, the PhraseSource
// is asked, and the function runs again. A read is also repeated if SQLite could take no
// lock and the file changed meanwhile. So the function must reset whatever it fills in.
// Work that cannot be repeated, such as writing a backup, first calls askNowFor.

import (
	"bytes"
	"context"
	"crypto/hmac"
	"errors"
	"fmt"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/damage"
	"github.com/alknet/vault/credstore/internal/record"
)

// A reader is the store as one transaction sees it: the authenticated state, the keys
// that go with that state, and the database's rows.
type reader struct {
	*stateBody
	keys *keys
	ctx  context.Context
	rows backend.Reader

	// rollback is what the search for the remembered checkpoint found, if there was one.
	rollback rollbackFinding
}

func newReader(ctx context.Context, rows backend.Reader, k *keys) *reader {
	return &reader{stateBody: &k.state, keys: k, ctx: ctx, rows: rows}
}

// A writer is a reader that holds the writers' lock. It may change the fields of its
// state, and appendToLog then stores them.
type writer struct {
	*reader
	out backend.Writer

	hasLogged bool
}

func newWriter(ctx context.Context, out backend.Writer, k *keys) *writer {
	return &writer{reader: newReader(ctx, out, k), out: out}
}

// readTx runs read on one snapshot of the store. It takes no lock that writers wait for.
func (s *Store) readTx(ctx context.Context, depth checkDepth, read func(*reader) error) error {
	check := s.beginRollbackCheck(depth)
	defer check.finish(ctx)
	return s.phrases.retryWithPhrases(ctx, func(phrases *phraseLookup) error {
		return s.db.ReadTx(ctx, func(rows backend.Reader) error {
			if phrases.isLastAttempt { // SQLite is repeating a read that said it cannot be repeated
				return fmt.Errorf("%s changed while it was read without a lock: try again", s.db)
			}
			k, _, err := s.readKeys(phrases, rows)
			if err != nil {
				return err
			}
			defer k.wipe()
			r := newReader(ctx, rows, k)
			if err := check.search(r); err != nil {
				return err
			}
			return read(r)
		})
	})
}

// writeTx runs write in a transaction that holds the writers' lock, and commits if write
// returns nil. Before write runs, the log is searched for the remembered checkpoint.
// After the commit, the new end of the log is remembered in its place.
//
// If that search would be long, the transaction is undone before write has run. The search
// is then made without the lock, and the transaction begins again.
func (s *Store) writeTx(ctx context.Context, depth checkDepth, write func(*writer) error) error {
	check := s.beginRollbackCheck(depth)
	defer check.finish(ctx)
	var last *writer
	attempt := func(phrases *phraseLookup) error {
		return s.db.WriteTx(ctx, func(out backend.Writer) error {
			k, err := s.readLatestKeys(phrases, out)
			if err != nil {
				return err
			}
			defer k.wipe()
			last = newWriter(ctx, out, k)
			if err := check.searchBriefly(last.reader); err != nil {
				return err
			}
			if err := write(last); err != nil {
				return err
			}
			return phrases.failIfWanted() // write may have gone past a missing phrase
		})
	}
	err := s.phrases.retryWithPhrases(ctx, attempt)
	if errors.Is(err, errLongSearch) {
		check.catchUp(ctx)
		err = s.phrases.retryWithPhrases(ctx, attempt)
	}
	if err == nil && last.hasLogged {
		check.noteCommit(last.stateBody)
	}
	return err
}

// readLatestKeys reads the state for a write, and refuses one that is known not to be the
// latest. The state is read under the write's own lock, which is why no handle, however
// old, writes under a key that is no longer active.
func (s *Store) readLatestKeys(phrases *phraseLookup, rows backend.Reader) (*keys, error) {
	k, hasOlderKey, err := s.readKeys(phrases, rows)
	if err != nil {
		return nil, err
	}
	laterEntries, err := rows.Audit(k.state.AuditSeq)
	if err == nil && (hasOlderKey || len(laterEntries) > 0) {
		err = damage.To("the state row", "it is not the latest, so it may be an old copy put back")
	}
	if err != nil {
		k.wipe()
		return nil, err
	}
	return k, nil
}

// readKeys reads the state row, and passes it to keysFor.
func (s *Store) readKeys(phrases *phraseLookup, rows backend.Reader) (k *keys, hasOlderKey bool, err error) {
	row, err := rows.State()
	if err != nil {
		return nil, false, err
	}
	return s.keysFor(phrases, row)
}

// keysFor authenticates a state row and returns its keys, for the caller to wipe. It
// refuses the row of another store than the one that this handle opened.
//
// It also reports whether the row's active key is older than one that this handle has
// seen. That is normal for a read, whose snapshot may lag, and never for a write.
func (s *Store) keysFor(phrases *phraseLookup, row backend.State) (k *keys, hasOlderKey bool, err error) {
	if k, err = s.authenticateOnce(phrases, row); err != nil {
		return nil, false, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.id != "" && s.id != k.state.ID {
		k.wipe()
		return nil, false, damage.To("the state row", "it belongs to another store than the one that was opened")
	}
	hasOlderKey = record.CompareKeys(k.state.activeKey(), s.newestKey) < 0
	if !hasOlderKey {
		s.id, s.newestKey = k.state.ID, k.state.activeKey()
	}
	return k, hasOlderKey, nil
}

// A knownState is the last state row that a handle authenticated. It holds no secret.
type knownState struct {
	row  backend.State
	body stateBody
}

// authenticateOnce checks the tag of a state row, unless the row is the same as last
// time. Even then it needs the active phrase, so that locking the vault locks the store.
func (s *Store) authenticateOnce(phrases *phraseLookup, row backend.State) (*keys, error) {
	known := s.known.Load()
	isUnchanged := known != nil && bytes.Equal(row.Body, known.row.Body) && hmac.Equal(row.Tag, known.row.Tag)
	if isUnchanged && s.phrases.has(known.body.Fingerprint()) {
		return newKeys(phrases, known.body.clone()), nil
	}
	k, err := authenticate(phrases, row)
	if err == nil {
		s.known.Store(&knownState{row, k.state.clone()})
	}
	return k, err
}
