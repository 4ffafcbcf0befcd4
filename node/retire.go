package node

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/phrasefile"
)

// RetirePhrase retires a phrase in the store. If it is saved here, its file is
// moved aside, and never deleted, since funds or logins may depend on it. It stays,
// with a warning, while the default store or the usual one may need it.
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
		n.warnf("another store that this home has used is still under phrase %s: give it by --phrase-file, and rekey that store too", fingerprint)
	}
	folder, err := n.phraseFolder()
	if err != nil {
		return "", err
	}
	return folder.Retire(fingerprint)
}

// checkUnneeded says why the store at a location may need a phrase.
func (n *Node) checkUnneeded(ctx context.Context, location, fingerprint string) error {
	if location == n.location {
		return nil
	}
	state, name, err := n.peekAt(ctx, location)
	switch {
	case errors.Is(err, credstore.ErrNoStore):
		return nil
	case err != nil:
		return fmt.Errorf("this home's usual store could not be asked whether it needs it: %w", err)
	case slices.Contains(state.Phrases, credstore.Phrase{Fingerprint: fingerprint}):
		return fmt.Errorf("the store at %s has not retired it", name)
	}
	return nil
}

// RetireLostPhrase is credstore's Store.RetireLostPhrase. It is refused if the phrase
// is given, or has a file here, even one that does not open.
func (n *Node) RetireLostPhrase(ctx context.Context, fingerprint string) (givenUp int, err error) {
	store, status, err := n.status(ctx)
	if err != nil {
		return 0, err
	}
	folder, _ := n.phraseFolder()
	inUse := slices.Contains(status.Phrases, credstore.Phrase{Fingerprint: fingerprint})
	for _, folder := range []phrasefile.Folder{folder, folder.Retired()} {
		if inUse && folder.Has(fingerprint) {
			return 0, fmt.Errorf("%w: phrase %s is not lost while %s is there", credstore.ErrKeyChange, fingerprint, folder.Path(fingerprint))
		}
	}
	return store.RetireLostPhrase(ctx, fingerprint)
}
