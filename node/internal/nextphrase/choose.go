// Package nextphrase decides which phrase a rekey moves a store to. It reads no file and
// no store: the caller gathers the [Facts].
//
// Two mistakes are possible. Taking a phrase that a store has used before could go back to
// one that leaked. Passing over a phrase that other nodes were given would lock them out.
// Where the facts allow either, the choice stops and asks the user.
//
// The rules are in the function choose, in the order in which they apply. It numbers the five
// choices as docs/rotation.md does, under "Which phrase rekey moves to".
package nextphrase

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Step is what a rekey has left to do.
type Step string

// The steps.
const (
	// Start activates another phrase.
	Start Step = "start"
	// Resume finishes the move to the active phrase.
	Resume Step = "resume"
	// Done changes no phrase, because the last rekey has done what the user most likely wants.
	Done Step = "done"
)

// Choice is what a rekey is to do.
type Choice struct {
	Step Step
	// Phrase is the one to move to. It is empty if a new one must be made.
	Phrase string

	// AlreadySwept says that the rekey to be resumed has only its phrase left to show.
	AlreadySwept bool
	// PassedOver lists the phrases that other nodes may expect, and that were not chosen.
	PassedOver []string
}

// Choose returns what a rekey is to do. An error is a question that only the user can answer.
func Choose(f Facts) (Choice, error) {
	choice, err := choose(f)
	if choice.Step == Start {
		choice.PassedOver = where(f.Saved, func(p Phrase) bool { return p.isExpected() && p.Fingerprint != choice.Phrase })
		slices.Sort(choice.PassedOver)
	}
	return choice, err
}

func choose(f Facts) (Choice, error) {
	// Choice 1: the phrase that the user named.
	if f.Named != "" {
		if f.Named == f.Active {
			return Choice{Step: Resume, Phrase: f.Active}, nil
		}
		return Choice{Step: Start, Phrase: f.Named}, nil
	}

	// If the user asked for a new phrase, none of the rules below applies.
	if f.Fresh {
		return chooseFresh(f), nil
	}

	// Choice 2: the active phrase, if its rekey is unfinished.
	if f.Last.Unswept {
		return Choice{Step: Resume, Phrase: f.Active}, nil
	}

	// Choice 3: the one phrase that is waiting. If there are several, ask.
	waiting := f.waiting()
	if len(waiting) > 1 {
		return Choice{}, fmt.Errorf("several phrases could be the prepared one (%s): choose with --new-phrase-file", strings.Join(waiting, ", "))
	}
	if len(waiting) == 1 {
		return Choice{Step: Start, Phrase: waiting[0]}, nil
	}

	// Ask if other nodes may expect a phrase that the store cannot simply take.
	if err := stopForExpectedPhrase(f); err != nil {
		return Choice{}, err
	}

	// If an earlier run here made a new phrase and stopped before activating it, take that one.
	if made := f.madeEarlier(); made != "" {
		return Choice{Step: Start, Phrase: made}, nil
	}

	// An earlier run here activated its phrase and did not finish, yet the sweep is complete.
	// If nothing has been written since, that run was stopped in its last moment, so resume it.
	// Otherwise another node finished the rekey, perhaps long ago, so ask.
	if f.Last.Unshown && f.Last.JustSwept {
		return Choice{Step: Resume, Phrase: f.Active, AlreadySwept: true}, nil
	}
	if f.Last.Unshown {
		return Choice{}, fmt.Errorf(`the rekey to phrase %s began here, and another node or command has finished it since: `+
			`"alknet phrase show" prints it; for a new phrase, pass --fresh`, f.Active)
	}

	// Choice 4: none, if this looks like a repeat of the last rekey. But ask if a copy of the
	// store has replaced the active phrase, since that phrase may then have leaked.
	if isRepeat(f) {
		if f.Last.ReplacedInACopy {
			return Choice{}, fmt.Errorf("other nodes may share phrase %s, which a copy of this store has replaced: "+
				"pass --prepare or --fresh, or name the next phrase with --new-phrase-file", f.Active)
		}
		return Choice{Step: Done, Phrase: f.Active}, nil
	}

	// Ask if there is another phrase at hand that the user may have meant.
	if err := stopForUnexplainedPhrase(f); err != nil {
		return Choice{}, err
	}

	// Choice 5: a new phrase.
	return Choice{Step: Start}, nil
}

// chooseFresh decides for a user who asked for a new phrase. It has one made, unless an earlier
// run with the same request was interrupted. It then carries on with the phrase that run made.
func chooseFresh(f Facts) Choice {
	ownRunIsUnfinished := f.Last.Fresh && f.Last.Unshown && f.Last.Unswept
	if ownRunIsUnfinished {
		return Choice{Step: Resume, Phrase: f.Active}
	}
	return Choice{Step: Start, Phrase: firstWhere(f.Saved, func(p Phrase) bool { return p.MadeFresh && p.isFree() })}
}

// isRepeat reports whether the user is more likely repeating the last rekey, as a script on
// each node of a fleet would, than asking for another. Another would lock the other nodes out.
func isRepeat(f Facts) bool {
	// Once the old phrase is retired, the last rekey is over for every node.
	if f.Last.From == "" {
		return false
	}
	// A user who still gives the old phrase is running the same command again.
	if f.IsGiven(f.Last.From) {
		return true
	}
	// Other nodes are assumed to have taken part, unless something speaks against it. The first
	// release kept no notes, but a home's default store most likely has no other node.
	noOtherNodes := f.Last.Alone || f.DefaultStore && !f.Last.Shared
	return !noOtherNodes
}

const howToDecide = "to move to it all the same, name it with --new-phrase-file; for a new phrase, pass --fresh"

// stopForExpectedPhrase is called when no phrase is waiting. So any phrase that other nodes
// may expect has either been used, or was meant for another location.
//
// A phrase that was added, and that only a store with another ID has used, is no reason to
// stop: the user added it in order to read that store.
func stopForExpectedPhrase(f Facts) error {
	for _, p := range f.Saved {
		switch {
		case !p.isExpected():
		case !p.Used:
			return fmt.Errorf("phrase %s was prepared for this store at another place, or for a copy of it: %s", p.Fingerprint, howToDecide)
		case p.Prepared, p.UsedUnderThisID:
			return fmt.Errorf("phrase %s was prepared for this store, but has served a copy or another store since: %s", p.Fingerprint, howToDecide)
		}
	}
	return nil
}

// stopForUnexplainedPhrase refuses to make a new phrase while there is one at hand that the
// user may have meant.
func stopForUnexplainedPhrase(f Facts) error {
	// A given phrase that no store has used would have been choice 3.
	for _, p := range f.Given {
		if !p.InThisStore {
			return fmt.Errorf("the given phrase %s has served another store: %s", p.Fingerprint, howToDecide)
		}
	}
	// A saved phrase needs no explanation if a store has used it, if it is left from a rekey
	// here that lost a race with another, or if it is waiting for another store.
	for _, p := range f.Saved {
		waitsForAnotherStore := p.Shared && p.OnlyForOtherStores
		if !p.Used && !p.MadeHere && !waitsForAnotherStore {
			return fmt.Errorf("phrase %s is saved here, but is not known to be this store's next phrase: %s", p.Fingerprint, howToDecide)
		}
	}
	return nil
}

// ChooseToPrepare decides for "rekey --prepare". It returns the phrase that an interrupted
// run has made, or "" if a new one must be made. It fails while another phrase may be next.
func ChooseToPrepare(f Facts) (string, error) {
	if f.Last.Unswept {
		return "", fmt.Errorf(`the rekey to phrase %s is unfinished: run "alknet vault rekey" first`, f.Active)
	}
	if waiting := f.waiting(); len(waiting) > 0 {
		return "", fmt.Errorf(`phrase %s is already prepared: "alknet phrase show %[1]s" prints it, and "alknet vault rekey" activates it`, waiting[0])
	}
	// The first release's "phrase add" left no note.
	if unknown := firstWhere(f.Saved, func(p Phrase) bool { return !p.Noted }); unknown != "" {
		return "", fmt.Errorf("phrase %s is saved here, and may be the prepared one: activate it with --new-phrase-file, or move its file away", unknown)
	}
	return f.madeEarlier(), nil
}

// Prepared returns a phrase that this home has made for the store, by "rekey --prepare" or in
// a run that was interrupted, and that the store can still move to. It returns "" for none.
func Prepared(f Facts) string {
	prepared := firstWhere(f.Saved, func(p Phrase) bool { return p.Prepared && p.isFree() })
	return cmp.Or(prepared, f.madeEarlier())
}
