package credstore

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

// view and update call their function again if it lacked a phrase, or its snapshot
// did not hold. So it must start afresh each time, or else call reader.gather first.
func (s *Store) view(ctx context.Context, read func(*reader) error) error {
	defer s.afterRead(ctx)
	return s.viewUnwatched(ctx, read)
}

func (s *Store) viewUnwatched(ctx context.Context, read func(*reader) error) error {
	return s.phrases.withPhrases(ctx, func(phrases *phraseLookup) error {
		return s.db.ReadTx(ctx, func(r backend.Reader) error {
			if phrases.final {
				return fmt.Errorf("%s changed while it was read without a lock: try again", s.db)
			}
			k, _, err := s.load(phrases, r)
			if err != nil {
				return err
			}
			defer k.wipe()
			return read(newReader(ctx, r, k))
		})
	})
}

// update is lock for a write that adds to the log.
func (s *Store) update(ctx context.Context, write func(*writer) error) error {
	err := s.updateCompared(ctx, write, true)
	if errors.Is(err, errFarBehind) {
		s.compareNow(ctx)
		return s.updateCompared(ctx, write, false)
	}
	return err
}

var errFarBehind = errors.New("the remembered checkpoint must be moved on first")

func (s *Store) updateCompared(ctx context.Context, write func(*writer) error, mayPutOff bool) error {
	c := s.recall()
	defer s.conclude(c)
	var last *writer
	err := s.lock(ctx, func(w *writer) error {
		if mayPutOff && c.isFarBehind(w.reader) {
			return errFarBehind
		}
		last = w
		if err := c.look(w.reader); err != nil {
			return err
		}
		if c != nil && c.otherGrants {
			w.refuseSharing = c.alarm()
		}
		return write(w)
	})
	if err == nil {
		c.advance(last)
	}
	return err
}

// lock reads the state inside the write's own transaction, which is why no handle,
// however old, writes under a key that is no longer active.
func (s *Store) lock(ctx context.Context, write func(*writer) error) error {
	return s.phrases.withPhrases(ctx, func(phrases *phraseLookup) error {
		return s.db.WriteTx(ctx, func(w backend.Writer) error {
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
			if err := write(newWriter(ctx, w, k)); err != nil {
				return err
			}
			return phrases.lacking()
		})
	})
}

// scrub follows a write that destroyed a value. Its failure does not undo the write.
func (s *Store) scrub(ctx context.Context, effort backend.Effort) {
	if err := s.db.Scrub(ctx, effort); err != nil && effort == backend.Asked {
		s.warn(fmt.Sprintf("what was destroyed may still be in the files of %s (%v): to finish, purge again or rotate when the store is idle", s.db, err))
	}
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
