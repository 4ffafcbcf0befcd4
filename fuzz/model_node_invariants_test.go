package fuzz_test

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/sqlite"
	"github.com/alknet/vault/vaultsvc"
)

// byPaper opens a store with the operator's phrases, and with no home.
func (f *fleet) byPaper(store int, use func(*credstore.Store) error) error {
	db := must(sqlite.Open(f.path("store", store)))
	defer func() { must(0, db.Close()) }()
	s, err := credstore.Open(f.ctx, db, func(_ context.Context, fingerprint string) (*vaultsvc.Vault, error) {
		if sheet := f.sheetOf(fingerprint); sheet != nil {
			return sheet.vault, nil
		}
		return nil, nil
	})
	if err != nil {
		return err
	}
	return use(s)
}

// status is the zero value if the store does not exist.
func (f *fleet) status(store int) (status credstore.Status) {
	_ = f.byPaper(store, func(s *credstore.Store) (err error) {
		status, err = s.Status(f.ctx)
		return err
	})
	return status
}

func (f *fleet) paperSuffices(store int) error {
	var found credstore.Credentials
	err := f.byPaper(store, func(s *credstore.Store) (err error) {
		found, err = s.GetAll(f.ctx, "", nil)
		return err
	})
	if err != nil && !errors.Is(err, credstore.ErrNoStore) {
		return fmt.Errorf("paper does not open store %d: %w", store, err)
	}
	got := map[string]string{}
	for _, c := range found {
		got[c.Name] = string(must(c.Value.ExposeCopy()))
	}
	return agree(fmt.Sprint(got), fmt.Sprint(f.stores[store].values))
}

func keysOnlyAdvance(before, after credstore.State) error {
	undone := after.KeyVersion < before.KeyVersion || before.CheckActivatePhrase(after.Fingerprint()) != nil
	if undone || len(before.Phrases) > 1 && after.Generation(before.Fingerprint()) == 0 {
		return fmt.Errorf("newer keys were overwritten: %+v became %+v", before, after)
	}
	return nil
}

func (f *fleet) noSilentOtherKey(c choice) error {
	n, home, state := f.open(c), f.homes[c.home], f.state(c.store)
	defer closing(n)
	if vault, err := n.Vault(f.ctx); err == nil && home.warnings == 0 && must(vault.Fingerprint()) != state.Fingerprint() {
		return fmt.Errorf("home %d silently derives from another phrase than %s", c.home, state.Fingerprint())
	}
	home.warnings = 0
	sealer, err := n.Sealer(f.ctx, 0)
	if err != nil || home.warnings > 0 {
		return nil // The user was told.
	}
	fingerprint, version, _ := sealer.Key()
	return errors.Join(agree(fingerprint, state.Fingerprint()), agree(version, state.KeyVersion))
}

func leadsTo(earlier, later []int) bool {
	return len(earlier) <= len(later) && slices.Equal(earlier, later[:len(earlier)])
}

// rollbackIsNoticed holds that a home verifies no store that has lost a write which
// it saw, and raises no alarm about one that nobody has replaced.
func (f *fleet) rollbackIsNoticed(c choice) error {
	n, last := f.open(c), &f.homes[c.home].verified[c.store]
	defer closing(n)
	store, err := n.Store(f.ctx)
	if err == nil {
		_, err = store.Verify(f.ctx, nil)
	}
	now := verification{id: f.state(c.store).ID, writes: slices.Clone(f.stores[c.store].writes)}
	switch {
	case errors.Is(err, credstore.ErrRolledBack):
		f.worked["rollback"]++
		return agree(last.replaced, true)
	case err != nil:
		return nil // It lacks a phrase, or there is no store.
	case last.id == now.id && !leadsTo(last.writes, now.writes):
		return fmt.Errorf("home %d saw the writes %v, and verifies a store with %v", c.home, last.writes, now.writes)
	}
	last.id, last.writes = now.id, now.writes
	return nil
}

// A rekeyRun is what a rekey that succeeded found and did.
type rekeyRun struct {
	choice
	before credstore.Status
	fresh  bool
	shown  string // the phrase that it printed as new, if any
	known  bool   // that phrase had been printed before
}

// rekeyWasTrue is for a rekey that gave no warning.
func (f *fleet) rekeyWasTrue(r rekeyRun) error {
	old, active, next := r.before.Fingerprint(), f.state(r.store).Fingerprint(), f.homes[r.home].next[r.store]
	switch {
	case r.shown != "" && r.shown != active:
		return fmt.Errorf("phrase %s was printed as new, and %s is active", r.shown, active)
	case r.shown == old && r.before.Unfinished() == "":
		return fmt.Errorf("phrase %s was printed as new, though its rekey was over", old)
	case r.fresh && (r.shown == "" || r.known && !f.byFresh[r.shown]):
		return fmt.Errorf("phrase %s is not a fresh one", active)
	case active != old && next.from == old && next.phrase != active:
		return fmt.Errorf("phrase %s was prepared for other nodes, and passed over", next.phrase)
	}
	return nil
}

// restoreWasTrue is for a restore that succeeded. A warning excuses damage, and no loss.
func (f *fleet) restoreWasTrue(c choice, before credstore.Status) error {
	if before.Earlier > 0 && before.ID != f.state(c.store).ID {
		return errors.New("a restore destroyed another store's earlier values")
	}
	if f.homes[c.home].warnings > 0 {
		return nil
	}
	return f.byPaper(c.store, func(s *credstore.Store) error { return failure(s.Verify(f.ctx, nil)) })
}

// opens reports whether a home has the active phrase of a store.
func (f *fleet) opens(c choice) bool {
	n := f.open(c)
	defer closing(n)
	return failure(n.Store(f.ctx)) == nil
}
