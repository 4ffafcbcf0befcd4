package node

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/node/internal/notes"
	"github.com/alknet/vault/node/internal/unlock"
	"github.com/alknet/vault/secret"
)

// Generator makes the words of a new phrase, as mnemonic.Generate does. The nil
// one makes 24 English words.
type Generator func() (secret.Bytes, error)

// Show gets a new phrase to the user, and fails if it may not have. No store
// depends on the phrase until Show has returned nil. It may be called again for
// the same phrase, by a run that finishes an interrupted one.
type Show func(Phrase) error

func (show Show) call(phrase Phrase) error {
	if show == nil {
		return usagef("a new phrase must be shown, and there is no Show")
	}
	if err := show(phrase); err != nil {
		return fmt.Errorf("the new phrase could not be shown: %w", err)
	}
	return nil
}

func (n *Node) generate(generator Generator) (*unlock.Phrase, error) {
	if generator == nil {
		generator = func() (secret.Bytes, error) { return mnemonic.Generate(24, mnemonic.English) }
	}
	text, err := generator()
	if err != nil {
		return nil, err
	}
	return n.keys.Unlock(&unlock.Phrase{Text: text})
}

func (n *Node) readPhrase(path string) (*unlock.Phrase, error) {
	phrase, err := n.keys.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return n.keys.Unlock(phrase)
}

// A protection returns the password for a phrase that is about to be saved, or
// an empty one for none.
type protection func() (secret.Bytes, error)

// protectLike protects a phrase with the first password that one of models has,
// and if none has one, in the other way.
func (n *Node) protectLike(otherwise protection, models ...*unlock.Phrase) protection {
	for _, model := range models {
		if model != nil && model.Protected() {
			return func() (secret.Bytes, error) { return n.keys.PasswordOf(model) }
		}
	}
	return otherwise
}

// save makes a phrase's file unless it exists. It writes the notes first, so that
// a crash leaves no phrase without them.
func (n *Node) save(phrase *unlock.Phrase, protect protection, about ...notes.Note) (Phrase, error) {
	folder, err := n.phraseFolder()
	if err != nil {
		return Phrase{}, notSaved(err)
	}
	exists := folder.Has(phrase.Fingerprint)
	var password secret.Bytes
	if !exists {
		if err := n.refuseRoot(); err != nil {
			return Phrase{}, notSaved(err)
		}
		if password, err = protect(); err != nil {
			return Phrase{}, err
		}
	}
	if err := n.writeNotes(about...); err != nil {
		return Phrase{}, notSaved(err)
	}
	if !exists {
		err := folder.Save(phrase.Fingerprint, phrase.Text, password)
		if err == nil {
			return describe(n.keys.Stored(phrase, folder.Path(phrase.Fingerprint), password)), nil
		}
		if !errors.Is(err, fs.ErrExist) {
			return Phrase{}, notSaved(err)
		}
	}
	// A file of that name is relied on only once it has been read, and synced:
	// it may have been copied there a moment ago.
	saved, err := n.keys.Saved(phrase.Fingerprint)
	if err != nil {
		return Phrase{}, err
	}
	if saved == nil {
		return Phrase{}, notSaved(fs.ErrNotExist)
	}
	return describe(saved), folder.Sync(phrase.Fingerprint)
}

func notSaved(err error) error {
	return fmt.Errorf("the phrase could not be saved, so nothing was changed: %w", err)
}
