package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/safefile"
	"github.com/alknet/vault/node/internal/keysource"
	"github.com/alknet/vault/node/internal/notes"
)

// InitOptions are the settings of [Node.Init].
type InitOptions struct {
	// Restore uses a phrase that the user has already: a given one, or else the one in the
	// file RestoreFrom. If the store exists too, Init joins it, which means that it checks
	// the phrase against the store and saves it.
	Restore     bool
	RestoreFrom string
	// NoSave keeps the phrase off the disk. A given phrase is never saved in any case.
	NoSave bool
	// Format is the format of a new store, as in credstore.CreateOptions.
	Format int
	// Generate makes a new phrase, and Show shows it. They are not called if a phrase is
	// given or restored. Show must not use the store.
	Generate Generator
	Show     Show
}

// Init makes a store and returns its phrase. It reports joined if the store was there
// already; see [InitOptions.Restore]. It never replaces a phrase or a store.
//
// If Init is interrupted, or cannot tell whether the store was made, call it again to
// finish.
func (n *Node) Init(ctx context.Context, o InitOptions) (phrase Phrase, joined bool, err error) {
	if err := cmp.Or(n.requireOwner(), n.refuseRootForNewStore()); err != nil {
		return Phrase{}, false, err
	}
	db, err := n.Backend()
	if err != nil {
		return Phrase{}, false, err
	}
	state, exists, err := n.peekState(ctx)
	if err != nil {
		return Phrase{}, false, err
	}
	if !exists {
		n.keys.ConfirmPassphrase()
	}
	isNew := !o.Restore && !n.keys.HasGiven()
	unfinished := isNew && n.readableNotes().IsFromUnfinishedInit(state.Fingerprint())
	switch {
	case exists && !o.Restore && !unfinished:
		return Phrase{}, false, storeExists(db)
	case !isNew:
		phrase, joined, err = n.initWithExisting(ctx, db, exists, o)
	case o.NoSave && !exists:
		phrase, err = n.initUnsaved(ctx, db, o)
	default:
		phrase, err = n.initSaved(ctx, db, o)
	}
	if err != nil {
		return Phrase{}, false, err
	}
	if state, exists, _ := n.peekState(ctx); exists {
		n.noteStore(state)
	}
	return phrase, joined, nil
}

func storeExists(db *credstore.Backend) error {
	return fmt.Errorf(`%w at %s: to use it here, run "alknet init --restore" with its phrase`, credstore.ErrStoreExists, db)
}

// initWithExisting makes or joins a store with a phrase that the user supplies.
func (n *Node) initWithExisting(ctx context.Context, db *credstore.Backend, exists bool, o InitOptions) (result Phrase, joined bool, err error) {
	phrase, err := n.existingPhrase(ctx, exists, o.RestoreFrom)
	if err != nil {
		return result, false, err
	}
	if exists {
		if err := checkOpensStore(ctx, db, phrase); err != nil {
			return result, false, err
		}
	}
	// The phrase is saved before the store depends on it.
	result = Phrase{Fingerprint: phrase.Fingerprint, Words: phrase.Text}
	if !o.NoSave && !n.keys.HasGiven() {
		if result, err = n.save(phrase, n.protectLike(n.keys.OfferPassword, phrase)); err != nil {
			return result, false, err
		}
	}
	if exists {
		n.noteJoined(ctx, db, phrase)
		return result, true, nil
	}
	n.warnIfReplaced(phrase.Fingerprint)
	_, err = credstore.CreateWith(ctx, db, phrase.Vault, credstore.CreateOptions{Format: o.Format})
	if errors.Is(err, credstore.ErrStoreExists) && o.Restore { // another init got there first
		return result, true, checkOpensStore(ctx, db, phrase)
	}
	return result, false, err
}

// noteJoined notes that other nodes may have the store's phrase, so that a rekey here is
// careful not to lock them out. It also takes the store's status, which makes the home
// remember how far the log has come. The join succeeds even if neither works.
func (n *Node) noteJoined(ctx context.Context, db *credstore.Backend, phrase *keysource.Phrase) {
	if state, exists, _ := n.peekState(ctx); exists {
		_ = n.writeNotes(notes.Joined(phrase.Fingerprint, state.ID))
	}
	if store, err := credstore.OpenWith(ctx, db, credstore.Phrases(phrase.Vault), n.openOptions()); err == nil {
		_, _ = store.Status(ctx)
	}
}

// existingPhrase returns the phrase that the user supplies: a given one, or else the one
// at path.
func (n *Node) existingPhrase(ctx context.Context, storeExists bool, path string) (*keysource.Phrase, error) {
	if !n.keys.HasGiven() {
		return n.readPhrase(path)
	}
	given, err := n.keys.Available(ctx)
	if err != nil {
		return nil, err
	}
	if len(given) > 1 && !storeExists && n.readableNotes().WasReplaced(given[0]) {
		return nil, usagef("the first of the given phrases, %s, was replaced in a rekey: give only the one for the new store", given[0])
	}
	phrase, _, err := n.choosePhrase(ctx)
	return phrase, err
}

// checkOpensStore fails unless a phrase is the active one of the store in db.
func checkOpensStore(ctx context.Context, db *credstore.Backend, phrase *keysource.Phrase) error {
	if _, err := credstore.Open(ctx, db, credstore.Phrases(phrase.Vault)); err != nil {
		return fmt.Errorf("phrase %s does not open the store at %s: %w", phrase.Fingerprint, db, err)
	}
	return nil
}

// createAndShow makes a store, and calls show just before the commit. So of two inits that
// race, the loser shows no phrase. If it fails and shown is false, no store was made. If
// shown is true, the commit may have arrived.
func createAndShow(ctx context.Context, db *credstore.Backend, phrase *keysource.Phrase, format int, show func() error) (shown bool, err error) {
	_, err = credstore.CreateWith(ctx, db, phrase.Vault, credstore.CreateOptions{Format: format, BeforeCommit: func() error {
		err := show()
		shown = err == nil
		return err
	}})
	return shown, err
}

// initUnsaved makes a store under a new phrase, which it shows and does not save.
func (n *Node) initUnsaved(ctx context.Context, db *credstore.Backend, o InitOptions) (Phrase, error) {
	phrase, err := n.generate(o.Generate)
	if err != nil {
		return Phrase{}, err
	}
	result := describe(phrase)
	shown, err := createAndShow(ctx, db, phrase, o.Format, func() error { return o.Show.call(result) })
	if err != nil && shown {
		err = fmt.Errorf(`the store may have been made, so keep the phrase and finish with "alknet init --restore --no-save": %w`, err)
	}
	return result, err
}

// initSaved makes a store under a new phrase, which it first saves and then shows. If an
// earlier init was interrupted, it finishes that one with its phrase instead.
func (n *Node) initSaved(ctx context.Context, db *credstore.Backend, o InitOptions) (Phrase, error) {
	phrase, err := n.generate(o.Generate) // first, so that bad options leave no trace
	if err != nil {
		return Phrase{}, err
	}
	// While this init holds the lock no other is running, so an unfinished one must have
	// been interrupted.
	folder, err := n.noteFolder()
	if err := cmp.Or(err, n.refuseRoot()); err != nil {
		return Phrase{}, notSaved(err)
	}
	release, err := folder.Lock()
	if err != nil {
		return Phrase{}, notSaved(err)
	}
	defer release()
	earlier, err := n.unfinishedInit(ctx, db)
	if err != nil {
		return Phrase{}, err
	}
	if earlier != nil {
		phrase = earlier
	}
	unfinished := notes.MadeByInit(phrase.Fingerprint)
	result, err := n.save(phrase, n.keys.OfferPassword, unfinished)
	if err != nil {
		return Phrase{}, err
	}
	show := func() error { return o.Show.call(result) }
	shown, err := createAndShow(ctx, db, phrase, o.Format, show)
	switch {
	case errors.Is(err, credstore.ErrStoreExists) && earlier != nil:
		// The earlier run's commit did arrive, unless someone else has made this store.
		if err = checkOpensStore(ctx, db, phrase); err == nil {
			err = show()
		}
	case err != nil && shown:
		err = fmt.Errorf(`the store may have been made, so its phrase is kept; run "alknet init" again to finish: %w`, err)
	case err != nil && earlier == nil:
		// No commit was sent for this phrase, so nothing can depend on it.
		_ = safefile.Remove(result.File)
		_ = folder.Remove(unfinished)
	}
	if err != nil {
		return Phrase{}, err
	}
	return result, folder.Remove(unfinished)
}

// unfinishedInit returns the phrase of an interrupted init, if the store has that phrase
// or no store has used it. It returns nil if there is neither a store nor a saved phrase,
// so that a new phrase can be made. In every other case it fails.
func (n *Node) unfinishedInit(ctx context.Context, db *credstore.Backend) (*keysource.Phrase, error) {
	state, exists, err := n.peekState(ctx)
	if err != nil {
		return nil, err
	}
	saved, err := n.SavedPhrases()
	if err != nil {
		return nil, notSaved(err)
	}
	known, err := n.readNotes()
	if err != nil {
		return nil, err
	}
	for _, fingerprint := range saved {
		ours := exists && fingerprint == state.Fingerprint()
		unused := !exists && !known.WasUsed(fingerprint)
		if known.IsFromUnfinishedInit(fingerprint) && (ours || unused) {
			return n.keys.Saved(fingerprint)
		}
	}
	if exists {
		return nil, storeExists(db)
	}
	if len(saved) == 0 {
		return nil, nil
	}
	// Do not advise a phrase that was replaced, since it may have leaked.
	inUse := slices.DeleteFunc(saved, known.WasReplaced)
	path := "FILE"
	if folder, err := n.phraseFolder(); err == nil && len(inUse) == 1 {
		path = folder.Path(inUse[0])
	}
	return nil, fmt.Errorf(`a phrase is already saved: to make this store with it, run "alknet init --phrase-file %s"; for a new phrase, use another --home`, path)
}
