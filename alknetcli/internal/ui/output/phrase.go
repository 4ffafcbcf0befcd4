package output

import (
	"encoding/json"
	"os"
	"runtime"

	"github.com/alknet/vault/internal/safefile"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
)

// Phrase is a phrase in JSON.
type Phrase struct {
	Fingerprint string  `json:"fingerprint,omitempty"`
	PhraseFile  string  `json:"phraseFile,omitempty"`
	Phrase      Exposed `json:"phrase,omitzero"`
}

// WritePhrase prints a phrase's words, or with --json all about it.
func (p *Printer) WritePhrase(phrase node.Phrase) error {
	if p.JSON {
		return p.WriteJSON(Phrase{phrase.Fingerprint, phrase.File, Expose(phrase.Words)})
	}
	return p.WriteSecretLine(phrase.Words)
}

// BeginWithPhrase prints a phrase ahead of the rest of a result. With --json it
// opens an object, which the next WriteJSON continues, or else End closes.
func (p *Printer) BeginWithPhrase(words secret.Bytes) error {
	if !p.JSON {
		return p.WriteSecretLine(words)
	}
	text, err := json.Marshal(Phrase{Phrase: Expose(words)})
	if err != nil {
		return err
	}
	defer clear(text)
	err = p.Write(text[:len(text)-len("}")])
	p.begun = err == nil
	return err
}

// End closes an object that a failure has left open.
func (p *Printer) End() {
	if p.begun {
		_ = p.WriteLine([]byte("}")) // the failure is what matters
		p.begun = false
	}
}

// Deliver follows the printing of a new phrase. It makes that outlast a crash if
// standard output is a file, and warns if it is nowhere.
func Deliver() error {
	info, err := os.Stdout.Stat()
	if err != nil {
		return err
	}
	if null, err := os.Stat(os.DevNull); err == nil && runtime.GOOS != "windows" && os.SameFile(info, null) {
		Warn(`standard output is closed or discarded, so nobody has seen the new phrase: "alknet phrase show" prints a saved one`)
	}
	if info.Mode().IsRegular() {
		return safefile.SyncOpen(os.Stdout)
	}
	return nil
}

// SayWhereSaved says where a phrase is kept, and how well.
func SayWhereSaved(phrase node.Phrase) {
	switch {
	case phrase.File == "":
		Say("The phrase is not saved: give it by --phrase-file, --phrase-command or the prompt.")
	case phrase.Protected:
		Say("The phrase is saved in %s, protected by a password.", phrase.File)
	default:
		Say(`The phrase is saved in %s, unprotected: "alknet phrase protect" adds a password.`, phrase.File)
	}
}
