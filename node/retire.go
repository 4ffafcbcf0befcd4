package node

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/phrasefile"
)

// RetirePhrase makes the store refuse an old phrase. If the phrase is saved here, it then
// moves the file to the folder of retired phrases, and returns the new path. The file is
// never deleted, since funds or logins may depend on it.
//
// If the home's default store or [Options.UsualStore] may still need the phrase, the file
// stays where it is, and the user is warned.
func (n *Node) RetirePhrase(ctx context.Context, fingerprint string) (movedTo string, err error) {
	if err := n.refuseRoot(); err != nil && n.isSaved(fingerprint) {
		return "", err
	}
	store, err := n.Store(ctx)
	if err != nil {
		return "", err
	}
	state, err := store.State(ctx)
	if err != nil {
		return "", err
	}
	if err := store.RetirePhrase(ctx, fingerprint); err != nil {
		return "", err
	}
	if !n.isSaved(fingerprint) {
		return "", nil
	}
	n.noteStore(state)
	for _, location := range slices.Compact([]string{"", n.usualStore}) {
		if err := n.checkUnneeded(ctx, location, fingerprint); err != nil {
			n.warnf("the file of phrase %s stays, since %v", fingerprint, err)
			return "", nil
		}
	}
	if n.readableNotes().IsActiveElsewhere(fingerprint, state.ID, state.Fingerprint()) {
		n.warnf("another store that this home has used is still under phrase %s: pass that phrase with --phrase-file, and rekey that store too", fingerprint)
	}
	folder, err := n.phraseFolder()
	if err != nil {
		return "", err
	}
	return folder.Retire(fingerprint)
}

// checkUnneeded fails, and says why, if the store at a location may still need a phrase.
func (n *Node) checkUnneeded(ctx context.Context, location, fingerprint string) error {
	if location == n.location {
		return nil
	}
	state, name, err := n.peekStateAt(ctx, location)
	switch {
	case errors.Is(err, credstore.ErrNoStore):
		return nil
	case err != nil:
		return fmt.Errorf("this home's usual store could not be asked whether it still needs that phrase: %w", err)
	case slices.Contains(state.Phrases, credstore.Phrase{Fingerprint: fingerprint}):
		return fmt.Errorf("the store at %s has not retired it", name)
	}
	return nil
}

// RetireLostPhrase retires a phrase that is lost for good, and gives up the values that
// are still encrypted with it. It returns how many those are. See credstore's
// Store.RetireLostPhrase.
//
// It refuses if the phrase is given, or has a file in the home, even a file that does not
// open.
func (n *Node) RetireLostPhrase(ctx context.Context, fingerprint string) (givenUp int, err error) {
	store, status, err := n.status(ctx)
	if err != nil {
		return 0, err
	}
	folder, _ := n.phraseFolder()
	inUse := slices.Contains(status.Phrases, credstore.Phrase{Fingerprint: fingerprint})
	for _, folder := range []phrasefile.Folder{folder, folder.Retired()} {
		if inUse && folder.Has(fingerprint) {
			return 0, fmt.Errorf("%w: phrase %s is not lost, since it still has the file %s", credstore.ErrKeyChange, fingerprint, folder.Path(fingerprint))
		}
	}
	return store.RetireLostPhrase(ctx, fingerprint)
}
