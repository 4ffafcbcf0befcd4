package node

import (
	"context"
	"fmt"
	"slices"

	"github.com/alknet/vault/credstore"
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
	facts    rekeyFacts
	generate Generator
	fresh    bool
	step     RekeyStep
	active   *unlock.Phrase
	next     *unlock.Phrase // nil while it is yet to be made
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
		named, err = n.savedSuccessor(ctx)
	}
	if err != nil {
		return nil, err
	}
	r, err := n.openRekey(ctx, o.Generate)
	if err != nil {
		return nil, err
	}
	if named != nil && !o.Fresh {
		err = r.moveToNamed(named)
	} else {
		r.fresh = o.Fresh
		err = r.moveToChosen(ctx)
	}
	if err != nil {
		return nil, err
	}
	r.warnOfPassedOver()
	if err := n.requirePhrases(ctx, r.facts.Status); err != nil {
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
	for _, phrase := range r.facts.Phrases {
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
func (n *Node) savedSuccessor(ctx context.Context) (*unlock.Phrase, error) {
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
	r := &Rekey{node: n, store: store, generate: generate, step: RekeyStart}
	if r.active, err = n.keys.Find(ctx, status.Fingerprint()); err != nil {
		return nil, err
	}
	r.facts, err = n.gatherFacts(ctx, store, status)
	return r, err
}

func (r *Rekey) moveToNamed(named *unlock.Phrase) error {
	r.next = named
	if named.Fingerprint == r.active.Fingerprint {
		r.step = RekeyResume
		if !r.node.keys.HasGiven() && !r.node.isSaved(named.Fingerprint) {
			r.node.warnf(`phrase %s is active already, and is not saved here: "alknet phrase add" saves it`, named.Fingerprint)
		}
		return nil
	}
	if err := r.facts.CheckActivatePhrase(named.Fingerprint); err != nil {
		return err
	}
	r.node.warnIfReplaced(named.Fingerprint)
	return nil
}

func (r *Rekey) moveToChosen(ctx context.Context) (err error) {
	var next string
	if r.fresh {
		r.step, next = r.facts.chooseFresh()
	} else {
		r.step, next, err = r.facts.choose()
	}
	if r.step == RekeyResume && r.facts.justSwept {
		r.node.warnf("phrase %s is from an earlier run, whose sweep is finished; for a new phrase, pass --fresh", next)
	}
	switch {
	case next == "":
	case next == r.active.Fingerprint || slices.Contains(r.facts.given, next):
		r.next, err = r.node.keys.Find(ctx, next)
	default:
		r.next, err = r.node.keys.Saved(next)
	}
	return err
}

func (r *Rekey) warnOfPassedOver() {
	for _, phrase := range r.facts.meant() {
		if plan := r.Plan(); plan.Step == RekeyStart && plan.To != phrase {
			r.node.warnf("phrase %s was prepared or added, and is passed over: a node that has only that one will be locked out", phrase)
		}
	}
}

// Plan returns what the rekey is going to do.
func (r *Rekey) Plan() RekeyPlan {
	plan := RekeyPlan{Step: r.step, From: r.facts.previous(), KeyVersion: r.facts.KeyVersion, Records: r.facts.Stale, Earlier: r.facts.EarlierStale}
	if r.step == RekeyStart {
		plan.From, plan.Records, plan.Earlier = r.active.Fingerprint, r.facts.Records, r.facts.Earlier
	}
	if r.next != nil {
		plan.To = r.next.Fingerprint
	}
	return plan
}

// PrepareRekey makes, saves and shows a store's next phrase, and leaves the store
// alone. Give it to every other node by [Node.AddPhrase], and then rekey.
func (n *Node) PrepareRekey(ctx context.Context, generate Generator, show Show) (Phrase, error) {
	if _, err := n.savedSuccessor(ctx); err != nil {
		return Phrase{}, err
	}
	r, err := n.openRekey(ctx, generate)
	if err != nil {
		return Phrase{}, err
	}
	if r.facts.Unfinished() == credstore.NewPhrase {
		return Phrase{}, fmt.Errorf(`the rekey to phrase %s is unfinished: run "alknet vault rekey" first`, r.active.Fingerprint)
	}
	if waiting := r.facts.candidates(); len(waiting) > 0 {
		return Phrase{}, fmt.Errorf(`phrase %s is already prepared: "alknet phrase show %[1]s" prints it, and "alknet vault rekey" activates it`, waiting[0])
	}
	if unknown := r.facts.unexplained(); len(unknown) > 0 {
		return Phrase{}, fmt.Errorf("phrase %s is saved here, and may be the prepared one: activate it with --new-phrase-file, or move its file away", unknown[0])
	}
	if unshown := r.facts.waiting(notes.Made); len(unshown) > 0 {
		if r.next, err = n.keys.Saved(unshown[0]); err != nil {
			return Phrase{}, err
		}
	}
	phrase, err := r.saveAndShow(show)
	if err != nil {
		return Phrase{}, err
	}
	for _, note := range []notes.Note{n.atThisPlace(phrase.Fingerprint, r.facts.ID), r.about(notes.Prepared)} {
		if err := n.note(note); err != nil {
			return Phrase{}, err
		}
	}
	return phrase, n.forgetRun(phrase.Fingerprint, r.facts.ID)
}
