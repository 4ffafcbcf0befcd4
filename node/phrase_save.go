package node

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/node/internal/keysource"
	"github.com/alknet/vault/node/internal/notes"
	"github.com/alknet/vault/secret"
)

// Generator makes the words of a new phrase, as mnemonic.Generate does. If it is nil, the
// node makes 24 English words.
type Generator func() (secret.Bytes, error)

// Show shows a new phrase to the user. It must fail if the user may not have got the
// phrase, because no store depends on the phrase until Show has returned nil. A run that
// finishes an interrupted one may call it again with the same phrase.
type Show func(Phrase) error

func (show Show) call(phrase Phrase) error {
	if show == nil {
		return usagef("a new phrase must be shown to the user, but the Show function is nil")
	}
	if err := show(phrase); err != nil {
		return fmt.Errorf("the new phrase could not be shown: %w", err)
	}
	return nil
}

func (n *Node) generate(generator Generator) (*keysource.Phrase, error) {
	if generator == nil {
		generator = func() (secret.Bytes, error) { return mnemonic.Generate(24, mnemonic.English) }
	}
	text, err := generator()
	if err != nil {
		return nil, err
	}
	return n.keys.Unlock(&keysource.Phrase{Text: text})
}

func (n *Node) readPhrase(path string) (*keysource.Phrase, error) {
	phrase, err := n.keys.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return n.keys.Unlock(phrase)
}

// A protection returns the password under which a phrase is to be saved, or an empty one
// to save it as plain text. It may ask the user, so it is called only if a file is to be
// written.
type protection func() (secret.Bytes, error)

// protectLike returns the protection that gives a new file the password of the first model
// whose file has one. If no model's file has a password, it returns otherwise.
func (n *Node) protectLike(otherwise protection, models ...*keysource.Phrase) protection {
	for _, model := range models {
		if model != nil && model.Protected() {
			return func() (secret.Bytes, error) { return n.keys.PasswordOf(model) }
		}
	}
	return otherwise
}

// save writes some notes about a phrase, and then the phrase's file, unless that exists.
// The notes come first, so that a crash never leaves a phrase that nothing explains. When
// save returns nil, the file is on the disk.
func (n *Node) save(phrase *keysource.Phrase, protect protection, about ...notes.Note) (Phrase, error) {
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
	// A file with this phrase's name is there already. Read it, to see that it holds this
	// phrase, and sync it, since it may have been copied there only a moment ago.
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
