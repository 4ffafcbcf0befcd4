package node

import (
	"context"
	"fmt"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node/internal/nextphrase"
	"github.com/alknet/vault/node/internal/notes"
	"github.com/alknet/vault/node/internal/unlock"
)

// RekeyOptions are the settings of [Node.PlanRekey].
type RekeyOptions struct {
	// NewPhraseFile holds the phrase to move to.
	NewPhraseFile string
	// Fresh moves to a new phrase, even if one is prepared or the last rekey may
	// have been another node's.
	Fresh    bool
	Generate Generator
}

// RekeyStep is what a rekey has left to do.
type RekeyStep string

// The steps.
const (
	// RekeyStart activates another phrase.
	RekeyStart RekeyStep = "start"
	// RekeyResume finishes the move to the active phrase.
	RekeyResume RekeyStep = "resume"
	// RekeyDone changes no phrase. The last rekey was shared with other nodes and
	// its old phrase is not retired, so this is taken for a repeat of it.
	RekeyDone RekeyStep = "done"
)

// RekeyPlan is what a rekey would do. Changing it does not change the rekey.
type RekeyPlan struct {
	Step RekeyStep
	// From is the phrase that is replaced, or empty once that is retired. To is
	// the next one, or empty if it is yet to be made.
	From, To   string
	KeyVersion uint32
	// Records and Earlier count the current and earlier values to be re-encrypted.
	Records, Earlier int
}

// Rekey is one move to another phrase. Call Activate, Sweep and Finish in turn.
// After a failure at any point, a new plan carries on from there.
type Rekey struct {
	node     *Node
	store    *credstore.Store
	generate Generator

	// These are as they were when the plan was made.
	status credstore.Status
	notes  storeNotes
	facts  nextphrase.Facts

	step   RekeyStep
	active *unlock.Phrase
	next   *unlock.Phrase // nil until Activate has made it, if it is to be a new phrase
}

// PlanRekey changes nothing. It settles on the first of these that exists:
//
//  1. The phrase in NewPhraseFile.
//  2. The active phrase, if its rekey is unfinished.
//  3. The phrase from [Node.PrepareRekey] or [Node.AddPhrase], or the one given
//     phrase that no store has had.
//  4. The active phrase, as [RekeyDone].
//  5. A new phrase.
//
// Where the user may have meant another, it fails with [ErrUsage]. A restored copy
// is another store, and takes no phrase that was prepared for the original.
func (n *Node) PlanRekey(ctx context.Context, o RekeyOptions) (*Rekey, error) {
	if o.Fresh && o.NewPhraseFile != "" {
		return nil, usagef("--fresh and --new-phrase-file exclude each other")
	}
	// The named phrase comes first, since a store in mid-rekey needs it to open.
	var named *unlock.Phrase
	var err error
	if o.NewPhraseFile != "" {
		named, err = n.readPhrase(o.NewPhraseFile)
	} else {
		named, err = n.unlockSavedActivePhrase(ctx)
	}
	if err != nil {
		return nil, err
	}
	r, err := n.openRekey(ctx, o.Generate)
	if err != nil {
		return nil, err
	}
	r.facts.Fresh = o.Fresh
	if named != nil && !o.Fresh {
		r.facts.Named, r.next = named.Fingerprint, named
	}
	if err := r.choose(ctx); err != nil {
		return nil, err
	}
	if err := n.requirePhrases(ctx, r.status); err != nil {
		return nil, err
	}
	if err := r.requireSigners(ctx); err != nil {
		return nil, err
	}
	return r, nil
}

// requireSigners fails, before a phrase is made, if activation would lack one to sign views with.
func (r *Rekey) requireSigners(ctx context.Context) error {
	grants, err := r.store.Grants(ctx)
	if err != nil || len(grants) == 0 || r.step != RekeyStart {
		return err
	}
	for _, phrase := range r.status.Phrases {
		if phrase.Retired {
			continue
		}
		if _, err := r.node.keys.Find(ctx, phrase.Fingerprint); err != nil {
			return fmt.Errorf("every phrase that is not retired signs the views of grants: %w", err)
		}
	}
	return nil
}

// savedSuccessor lets a rekey that was started with the old phrase given be run
// again in the same way: it unlocks the saved phrase that has replaced it, if any.
func (n *Node) unlockSavedActivePhrase(ctx context.Context) (*unlock.Phrase, error) {
	if !n.keys.HasGiven() {
		return nil, nil
	}
	state, _, err := n.peek(ctx)
	if err != nil || len(state.Phrases) < 2 {
		return nil, err
	}
	given, err := n.keys.Available(ctx)
	if err != nil {
		return nil, err
	}
	previous := state.Phrases[len(state.Phrases)-2].Fingerprint
	if slices.Contains(given, state.Fingerprint()) || !slices.Contains(given, previous) {
		return nil, nil
	}
	return n.keys.Saved(state.Fingerprint())
}

func (n *Node) openRekey(ctx context.Context, generate Generator) (*Rekey, error) {
	store, status, err := n.status(ctx)
	if err != nil {
		return nil, err
	}
	r := &Rekey{node: n, store: store, status: status, generate: generate, step: RekeyStart}
	if r.active, err = n.keys.Find(ctx, status.Fingerprint()); err != nil {
		return nil, err
	}
	return r, r.gatherFacts(ctx)
}

// choose settles the rekey's step and its next phrase, and warns of what the user may not expect.
func (r *Rekey) choose(ctx context.Context) error {
	choice, err := nextphrase.Choose(r.facts)
	if err != nil {
		return usageError{err}
	}
	r.step = RekeyStep(choice.Step)
	if choice.AlreadySwept {
		r.node.warnf("phrase %s is from an earlier run, whose sweep is finished; for a new phrase, pass --fresh", choice.Phrase)
	}
	switch {
	case r.facts.Named != "":
		err = r.checkNamedPhrase()
	case choice.Phrase == "": // Activate will make one.
	case choice.Phrase == r.facts.Active, r.facts.IsGiven(choice.Phrase):
		r.next, err = r.node.keys.Find(ctx, choice.Phrase)
	default:
		r.next, err = r.node.keys.Saved(choice.Phrase)
	}
	if err != nil {
		return err
	}
	for _, phrase := range choice.PassedOver {
		r.node.warnf("phrase %s was prepared or added, and is passed over: a node that has only that one will be locked out", phrase)
	}
	return nil
}

// checkNamedPhrase refuses a phrase that this store has replaced. The user may name any
// other, but is warned of one that another store has replaced.
func (r *Rekey) checkNamedPhrase() error {
	n, named := r.node, r.facts.Named
	if r.step == RekeyResume {
		if !n.keys.HasGiven() && !n.isSaved(named) {
			n.warnf(`phrase %s is active already, and is not saved here: "alknet phrase add" saves it`, named)
		}
		return nil
	}
	if err := r.status.CheckActivatePhrase(named); err != nil {
		return err
	}
	n.warnIfReplaced(named)
	return nil
}

// Plan returns what the rekey is going to do.
func (r *Rekey) Plan() RekeyPlan {
	plan := RekeyPlan{Step: r.step, From: r.facts.Last.From, KeyVersion: r.status.KeyVersion, Records: r.status.Stale, Earlier: r.status.EarlierStale}
	if r.step == RekeyStart {
		plan.From, plan.Records, plan.Earlier = r.active.Fingerprint, r.status.Records, r.status.Earlier
	}
	if r.next != nil {
		plan.To = r.next.Fingerprint
	}
	return plan
}

// PrepareRekey makes, saves and shows a store's next phrase, and leaves the store
// alone. Give it to every other node by [Node.AddPhrase], and then rekey.
func (n *Node) PrepareRekey(ctx context.Context, generate Generator, show Show) (Phrase, error) {
	if _, err := n.unlockSavedActivePhrase(ctx); err != nil {
		return Phrase{}, err
	}
	r, err := n.openRekey(ctx, generate)
	if err != nil {
		return Phrase{}, err
	}
	madeEarlier, err := nextphrase.ChooseToPrepare(r.facts)
	if err != nil {
		return Phrase{}, err
	}
	if madeEarlier != "" {
		if r.next, err = n.keys.Saved(madeEarlier); err != nil {
			return Phrase{}, err
		}
	}
	phrase, err := r.saveAndShow(show)
	if err != nil {
		return Phrase{}, err
	}
	err = n.writeNotes(
		notes.AtLocation(phrase.Fingerprint, r.status.ID, r.notes.location),
		notes.Prepared(phrase.Fingerprint, r.status.ID, r.active.Fingerprint))
	if err != nil {
		return Phrase{}, err
	}
	return phrase, r.Finish()
}
