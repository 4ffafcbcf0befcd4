package node

import (
	"context"
	"fmt"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node/internal/keysource"
	"github.com/alknet/vault/node/internal/nextphrase"
	"github.com/alknet/vault/node/internal/notes"
)

// RekeyOptions are the settings of [Node.PlanRekey].
type RekeyOptions struct {
	// NewPhraseFile holds the phrase to move to.
	NewPhraseFile string
	// Fresh moves to a newly made phrase, even if another has been prepared, or if another
	// node may just have done a rekey.
	Fresh bool
	// Generate makes the new phrase, if one is needed.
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
	// RekeyDone changes no phrase. The node takes this call for a repeat of the last
	// rekey, because that rekey's old phrase is not retired yet, and either other nodes may
	// have taken part in it or the old phrase is still being given.
	RekeyDone RekeyStep = "done"
)

// RekeyPlan is what a rekey would do. Changing it does not change the rekey.
type RekeyPlan struct {
	Step RekeyStep
	// From is the fingerprint of the phrase that is replaced. It is empty if that phrase
	// has been retired since. To is that of the next phrase, or empty if it is yet to be
	// made.
	From, To   string
	KeyVersion uint32
	// Records and Earlier count the current and earlier values to be re-encrypted.
	Records, Earlier int
}

// Rekey moves a store to another phrase. Call Activate, Sweep and Finish, in that order.
// If one of them fails, plan a new Rekey, which carries on from where this one stopped.
type Rekey struct {
	node     *Node
	store    *credstore.Store
	generate Generator

	// These are as they were when the plan was made.
	status credstore.Status
	notes  storeNotes
	facts  nextphrase.Facts

	step   RekeyStep
	active *keysource.Phrase
	next   *keysource.Phrase // nil until Activate has made it, if it is to be a new phrase
}

// PlanRekey chooses the phrase that a rekey will move to, and leaves the store and the
// phrases as they are. It takes the first of these that applies:
//
//  1. The phrase in NewPhraseFile. If there is none, and the node was given the phrase
//     before the active one but not the active one, this is the last rekey being run again.
//     The saved active phrase then counts as named.
//  2. The active phrase, if the rekey to it is unfinished.
//  3. The one phrase that is waiting: one that [Node.PrepareRekey] made, one that
//     [Node.AddPhrase] saved, or a given one that no store has used.
//  4. None, if this looks like a repeat of a rekey in which other nodes took part. The
//     step is then [RekeyDone].
//  5. A new phrase, or the one that an interrupted rekey made and never activated.
//
// With Fresh set, only an interrupted run that had Fresh set too is carried on. Otherwise
// the phrase is a new one.
//
// If the user may have meant another phrase, it fails with [ErrUsage] and says how to
// decide. A restored copy of a store counts as another store, and does not take a phrase
// that was prepared for the original.
func (n *Node) PlanRekey(ctx context.Context, o RekeyOptions) (*Rekey, error) {
	if o.Fresh && o.NewPhraseFile != "" {
		return nil, usagef("--fresh and --new-phrase-file exclude each other")
	}
	// Read the named phrase first. If it is the active one already, the store needs it to
	// open.
	var named *keysource.Phrase
	var err error
	if o.NewPhraseFile != "" {
		named, err = n.readPhrase(o.NewPhraseFile)
	} else {
		named, err = n.unlockSavedActivePhrase(ctx) // nil unless the last rekey is being run again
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

// requireSigners checks that the node has every phrase that is not retired, if the store
// has grants. Activation signs their views with each of those, and it is better to fail
// before a new phrase is made.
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
			return fmt.Errorf("the rekey needs every phrase that is not retired, because each one signs the views of the store's grants: %w", err)
		}
	}
	return nil
}

// unlockSavedActivePhrase lets the user repeat a rekey that was started with the old
// phrase given. By then the store needs the new phrase, which the rekey saved and the user
// does not give. So if the previous phrase is given and the active one is not, it unlocks
// the saved active phrase. Otherwise it returns nil.
func (n *Node) unlockSavedActivePhrase(ctx context.Context) (*keysource.Phrase, error) {
	if !n.keys.HasGiven() {
		return nil, nil
	}
	state, _, err := n.peekState(ctx)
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

// openRekey opens the store and gathers the facts, for a rekey whose next phrase is not
// chosen yet.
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
		r.node.warnf("phrase %s is from an earlier run of this rekey, which has already re-encrypted every value; for a new phrase, pass --fresh", choice.Phrase)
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
		r.node.warnf("phrase %s was prepared or added, and is passed over: a node that expects that phrase, and does not get the new one, will be locked out", phrase)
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

// PrepareRekey makes, saves and shows the store's next phrase, and does not change the
// store. Use it when several nodes share a store: give the phrase to each of the others
// with [Node.AddPhrase], and then rekey on any one.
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
