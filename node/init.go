package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/safefile"
	"github.com/alknet/vault/node/internal/notes"
	"github.com/alknet/vault/node/internal/unlock"
)

// InitOptions are the settings of [Node.Init].
type InitOptions struct {
	// Restore takes an existing phrase, and joins its store if there is one. The
	// phrase is a given one, or else the one in RestoreFrom.
	Restore     bool
	RestoreFrom string
	// NoSave puts no phrase on disk. A given phrase is never saved.
	NoSave bool
	// Format is that of a new store, as in credstore.CreateOptions.
	Format int
	// Generate and Show are for a new phrase, which is made unless one is given
	// or restored. Show must not use the store.
	Generate Generator
	Show     Show
}

// Init makes a store, and returns its phrase and whether an existing store was
// joined. No phrase or store is ever replaced. If it was interrupted, or could
// not tell whether the store was made, running it again finishes.
func (n *Node) Init(ctx context.Context, o InitOptions) (phrase Phrase, joined bool, err error) {
	if err := cmp.Or(n.requireOwner(), n.refuseRootAStore()); err != nil {
		return Phrase{}, false, err
	}
	db, err := n.Backend()
	if err != nil {
		return Phrase{}, false, err
	}
	state, exists, err := n.peek(ctx)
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
	if state, exists, _ := n.peek(ctx); exists {
		n.noteStore(state)
	}
	return phrase, joined, nil
}

func storeExists(db *credstore.Backend) error {
	return fmt.Errorf(`%w at %s: to use it here, run "alknet init --restore" with its phrase`, credstore.ErrStoreExists, db)
}

func (n *Node) initWithExisting(ctx context.Context, db *credstore.Backend, exists bool, o InitOptions) (result Phrase, joined bool, err error) {
	phrase, err := n.existingPhrase(ctx, exists, o.RestoreFrom)
	if err != nil {
		return result, false, err
	}
	if exists {
		if err := join(ctx, db, phrase); err != nil {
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
		return result, true, join(ctx, db, phrase)
	}
	return result, false, err
}

// noteJoined keeps a rekey here from replacing a phrase that other nodes may have,
// and remembers how far the store's log has come.
func (n *Node) noteJoined(ctx context.Context, db *credstore.Backend, phrase *unlock.Phrase) {
	if state, exists, _ := n.peek(ctx); exists {
		_ = n.writeNotes(notes.Joined(phrase.Fingerprint, state.ID))
	}
	if store, err := credstore.OpenWith(ctx, db, credstore.Phrases(phrase.Vault), n.openOptions()); err == nil {
		_, _ = store.Status(ctx)
	}
}

func (n *Node) existingPhrase(ctx context.Context, storeExists bool, path string) (*unlock.Phrase, error) {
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

func join(ctx context.Context, db *credstore.Backend, phrase *unlock.Phrase) error {
	if _, err := credstore.Open(ctx, db, credstore.Phrases(phrase.Vault)); err != nil {
		return fmt.Errorf("phrase %s does not open the store at %s: %w", phrase.Fingerprint, db, err)
	}
	return nil
}

// create shows a new phrase at the last moment before a store depends on it, so
// that the loser of a race shows none. Until it is shown, failure is certain.
func create(ctx context.Context, db *credstore.Backend, phrase *unlock.Phrase, format int, show func() error) (shown bool, err error) {
	_, err = credstore.CreateWith(ctx, db, phrase.Vault, credstore.CreateOptions{Format: format, BeforeCommit: func() error {
		err := show()
		shown = err == nil
		return err
	}})
	return shown, err
}

func (n *Node) initUnsaved(ctx context.Context, db *credstore.Backend, o InitOptions) (Phrase, error) {
	phrase, err := n.generate(o.Generate)
	if err != nil {
		return Phrase{}, err
	}
	result := describe(phrase)
	shown, err := create(ctx, db, phrase, o.Format, func() error { return o.Show.call(result) })
	if err != nil && shown {
		err = fmt.Errorf(`the store may have been made, so keep the phrase and finish with "alknet init --restore --no-save": %w`, err)
	}
	return result, err
}

func (n *Node) initSaved(ctx context.Context, db *credstore.Backend, o InitOptions) (Phrase, error) {
	phrase, err := n.generate(o.Generate) // first, so that bad options leave no trace
	if err != nil {
		return Phrase{}, err
	}
	// The lock tells an interrupted init from one that is still running.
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
	shown, err := create(ctx, db, phrase, o.Format, show)
	switch {
	case errors.Is(err, credstore.ErrStoreExists) && earlier != nil:
		// The earlier run's commit has arrived, unless the store is another's.
		if err = join(ctx, db, phrase); err == nil {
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

// unfinishedInit returns the phrase of an earlier init that may be for this store.
// It returns nil if no phrase is saved, and refuses a home that has another.
func (n *Node) unfinishedInit(ctx context.Context, db *credstore.Backend) (*unlock.Phrase, error) {
	state, exists, err := n.peek(ctx)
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
	// The advice must not lead back to a phrase that leaked.
	inUse := slices.DeleteFunc(saved, known.WasReplaced)
	path := "FILE"
	if folder, err := n.phraseFolder(); err == nil && len(inUse) == 1 {
		path = folder.Path(inUse[0])
	}
	return nil, fmt.Errorf(`a phrase is already saved: to make this store with it, run "alknet init --phrase-file %s"; for a new phrase, use another --home`, path)
}
