package node

import (
	"slices"
	"strings"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node/internal/notes"
)

// chooseFresh returns what a rekey that asks for a fresh phrase does, and the phrase
// that it moves to. That is empty, unless an unfinished run of this request made it.
func (f rekeyFacts) chooseFresh() (RekeyStep, string) {
	ownRun := f.known.Has(notes.Note{Phrase: f.Fingerprint(), Fact: notes.Fresh, Store: f.ID})
	if ownRun && f.unshown(f.Fingerprint()) && f.Unfinished() == credstore.NewPhrase {
		return RekeyResume, f.Fingerprint()
	}
	return RekeyStart, append(f.waiting(notes.Fresh), "")[0]
}

// choose is chooseFresh for a rekey that names no phrase. It finishes what is
// unfinished, or takes the one phrase that is waiting, or else makes one if nothing
// speaks against that. Wherever the facts leave a doubt, it asks.
func (f rekeyFacts) choose() (RekeyStep, string, error) {
	active, candidates := f.Fingerprint(), f.candidates()
	switch {
	case f.Unfinished() == credstore.NewPhrase:
		return RekeyResume, active, nil
	case len(candidates) == 1:
		return RekeyStart, candidates[0], nil
	case len(candidates) > 1:
		return "", "", usagef("several phrases could be the prepared one (%s): choose with --new-phrase-file", strings.Join(candidates, ", "))
	}
	if err := f.checkNoneExpected(); err != nil {
		return "", "", err
	}
	switch made := f.waiting(notes.Made); {
	case len(made) > 0:
		return RekeyStart, made[0], nil
	case f.unshown(active) && f.justSwept:
		return RekeyResume, active, nil // it was stopped in its last moment
	case f.unshown(active):
		return "", "", usagef(`the rekey to phrase %s began here and has been finished since: "alknet phrase show" prints it; for a new phrase, pass --fresh`, active)
	case !f.isRepeat():
		return RekeyStart, "", f.checkNoneUnexplained()
	case f.known.Has(notes.Note{Phrase: active, Fact: notes.Replaced, Store: f.ID}):
		return "", "", usagef("other nodes may share phrase %s, which a copy of this store has replaced: pass --prepare or --fresh, or name the next with --new-phrase-file", active)
	}
	return RekeyDone, active, nil
}

// isRepeat reports whether a rekey now is more likely a repeat of the last one than
// a wish for another, which would lock the other nodes out.
func (f rekeyFacts) isRepeat() bool {
	if f.previous() == "" {
		return false
	}
	active := f.Fingerprint()
	sameFlagsAgain := slices.Contains(f.given, f.previous())
	// Release 1 noted neither. Its home's own store most likely has no other node.
	alone := f.known.Has(notes.Note{Phrase: active, Fact: notes.Own, Store: f.ID}) || f.private && !f.shared(active)
	return sameFlagsAgain || !alone
}

const doubtAdvice = "to move to it all the same, name it with --new-phrase-file; for a new phrase, pass --fresh"

// checkNoneExpected refuses to pass over a phrase that other nodes may be waiting
// for, which would lock them out. One that was added only to read a store with
// another ID is no such phrase.
func (f rekeyFacts) checkNoneExpected() error {
	for _, phrase := range f.meant() {
		switch {
		case !f.spent(phrase):
			return usagef("phrase %s was prepared for this store at another place, or for a copy of it: %s", phrase, doubtAdvice)
		case slices.Contains(f.noted(notes.Prepared), phrase), f.known.Has(notes.Note{Phrase: phrase, Fact: notes.Serves, Store: f.ID}):
			return usagef("phrase %s was prepared for this store, but has served a copy or another store since: %s", phrase, doubtAdvice)
		}
	}
	return nil
}

// checkNoneUnexplained refuses to make a phrase while there is one that the user may
// have meant. Taking it could go back to a leaked phrase, and passing it over could
// lock out the nodes that have it.
func (f rekeyFacts) checkNoneUnexplained() error {
	for _, phrase := range f.given {
		if f.Generation(phrase) == 0 {
			return usagef("the given phrase %s has served another store: %s", phrase, doubtAdvice)
		}
	}
	for _, phrase := range f.saved {
		lostARace := f.known.Has(notes.Note{Phrase: phrase, Fact: notes.Made})
		forAnotherStore := f.shared(phrase) && !f.known.Has(notes.Note{Phrase: phrase, Store: f.ID})
		if !f.spent(phrase) && !lostARace && !forAnotherStore {
			return usagef("phrase %s is saved here, but is not known to be this store's next: %s", phrase, doubtAdvice)
		}
	}
	return nil
}
