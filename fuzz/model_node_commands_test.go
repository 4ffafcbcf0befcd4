package fuzz_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

// init makes a store under a new phrase, or under the other store's.
func (f *fleet) init(c choice) error {
	var given []string
	if other := f.sheetOf(f.state(1 - c.store).Fingerprint()); other != nil && c.variant > 3 {
		given = []string{other.file}
	}
	n := f.open(c, given...)
	defer closing(n)
	_, _, err := n.Init(f.ctx, node.InitOptions{Generate: f.generate, Show: f.output(c.variant)})
	if f.did("init", err) {
		f.saw(c)
	}
	return nil
}

func (f *fleet) join(c choice) error {
	sheet := f.sheetOf(f.state(c.store).Fingerprint())
	if sheet == nil {
		sheet = new(f.recent(c.variant))
	}
	n := f.open(c)
	defer closing(n)
	saved := must(n.SavedPhrases())
	_, _, err := n.Init(f.ctx, node.InitOptions{Restore: true, RestoreFrom: sheet.file})
	if f.did("join", err) {
		f.saw(c)
		f.hand(c, saved, sheet.fingerprint)
	}
	return nil
}

func (f *fleet) hand(c choice, saved []string, fingerprint string) {
	if !slices.Contains(saved, fingerprint) {
		f.homes[c.home].handed[fingerprint] = true
	}
}

// nodeNames are easily taken for each other: one starts another, and two differ only in case.
var nodeNames = [3]string{"app", "app/KEY", "App/KEY"}

func (f *fleet) set(c choice) error {
	name, value := nodeNames[c.variant%3], fmt.Sprint(f.counter+1)
	if content := f.write(c, "set", func(s *credstore.Store) error { return s.Set(f.ctx, name, []byte(value)) }); content != nil {
		content.values[name] = value
	}
	return nil
}

// empty removes every name, which leaves their values as earlier ones.
func (f *fleet) empty(c choice) error {
	names := slices.Collect(maps.Keys(f.stores[c.store].values))
	if len(names) == 0 {
		return nil
	}
	if content := f.write(c, "rm", func(s *credstore.Store) error { return s.Delete(f.ctx, names...) }); content != nil {
		clear(content.values)
	}
	return nil
}

// write returns the content to bring up to date, or nil if the write was refused.
func (f *fleet) write(c choice, kind string, write func(*credstore.Store) error) *contentModel {
	n := f.open(c)
	defer closing(n)
	f.counter++
	store, err := n.Store(f.ctx)
	if err != nil || !f.did(kind, write(store)) {
		return nil
	}
	content := f.stores[c.store].clone()
	content.writes = append(content.writes, f.counter)
	f.stores[c.store] = &content
	return &content
}

func (f *fleet) prepare(c choice) error {
	n := f.open(c)
	defer closing(n)
	phrase, err := n.PrepareRekey(f.ctx, f.generate, f.output(c.variant))
	if f.did("prepare", err) {
		f.homes[c.home].next[c.store] = preparation{phrase.Fingerprint, f.state(c.store).Fingerprint()}
	}
	return nil
}

func (f *fleet) add(c choice) error {
	n, sheet := f.open(c), f.recent(c.variant)
	defer closing(n)
	saved := must(n.SavedPhrases())
	_, err := n.AddPhrase(f.ctx, sheet.file)
	if f.did("add", err) {
		f.saw(c)
		f.hand(c, saved, sheet.fingerprint)
	}
	return nil
}

// The variants of a rekey. With a lower one it fails at its output.
const stopActive, stopInSweep, stopUnfinished, fresh, whole = 2, 3, 4, 5, 6

func (f *fleet) rekey(c choice) error {
	run := rekeyRun{choice: c, before: f.status(c.store), fresh: c.variant == fresh}
	show := func(p node.Phrase) error {
		run.shown, run.known = p.Fingerprint, f.sheetOf(p.Fingerprint) != nil
		f.byFresh[run.shown] = f.byFresh[run.shown] || run.fresh && !run.known
		return f.output(c.variant)(p)
	}
	n := f.open(c)
	defer closing(n)
	r, err := n.PlanRekey(f.ctx, node.RekeyOptions{Fresh: c.variant == fresh, Generate: f.generate})
	if err != nil {
		return nil // A refusal changes nothing.
	}
	if err := f.checkPlan(c, r.Plan(), c.variant == fresh); err != nil {
		return err
	}
	if _, err = r.Activate(f.ctx, show); err != nil {
		return refusal(err, true, errOutput)
	}
	f.saw(c)
	ctx, cancel := context.WithCancel(f.ctx)
	defer cancel()
	switch c.variant {
	case stopActive:
		return nil
	case stopInSweep:
		_, _ = r.Sweep(ctx, func(int, int) { cancel() })
		return nil
	}
	report, err := r.Sweep(ctx, nil)
	if errors.Is(err, credstore.ErrIncomplete) {
		return nil // It has named the damage.
	}
	if err == nil && c.variant != stopUnfinished {
		err = r.Finish()
	}
	if err == nil && f.homes[c.home].warnings == 0 {
		err = f.rekeyWasTrue(run)
	}
	f.did("rekey "+string(r.Plan().Step), err)
	return errors.Join(err, agree(report.Fingerprint, f.state(c.store).Fingerprint()))
}

// checkPlan holds that there is no way back, and that helping locks nobody out.
func (f *fleet) checkPlan(c choice, plan node.RekeyPlan, fresh bool) error {
	if plan.Step != node.RekeyStart {
		return nil
	}
	home, state := f.homes[c.home], f.state(c.store)
	if home.seen[plan.To] {
		return fmt.Errorf("phrase %s was chosen, though it was replaced or serves another store", plan.To)
	}
	active := state.Fingerprint()
	recent := len(state.Phrases) > 1 && !state.Phrases[len(state.Phrases)-2].Retired
	if plan.To == "" && !fresh && recent && home.handed[active] && !f.spent[active] {
		return fmt.Errorf("home %d was handed phrase %s, and replaces it unasked", c.home, active)
	}
	return nil
}

// handOver is a fleet's rekey as the manual has it, after which the other home helps.
func (f *fleet) handOver(c choice) error {
	other := choice{1 - c.home, c.store, 0}
	return errors.Join(f.prepare(c), f.add(other), f.rekey(choice{c.home, c.store, whole}), f.rekey(choice{other.home, c.store, whole}))
}

// race plans two rekeys, from one home or both, and then activates each.
func (f *fleet) race(c choice) error {
	var rekeys []*node.Rekey
	choices := []choice{c, {c.variant % 2, c.store, 0}}
	for _, c := range choices {
		n := f.open(c)
		defer closing(n)
		r, err := n.PlanRekey(f.ctx, node.RekeyOptions{Fresh: true, Generate: f.generate})
		if err != nil || r.Plan().Step != node.RekeyStart {
			return nil // There is no race.
		}
		rekeys = append(rekeys, r)
	}
	winner := must(rekeys[0].Activate(f.ctx, f.output(2)))
	f.byFresh[winner.Fingerprint] = true
	f.saw(c)
	sheets := len(f.paper)
	second, err := rekeys[1].Activate(f.ctx, f.output(2))
	if err == nil {
		return agree(second.Fingerprint, winner.Fingerprint)
	}
	f.paper = f.paper[:sheets] // the operator was told that it opens nothing
	f.worked["lost race"]++
	return errors.Join(refusal(err, true, credstore.ErrKeyChange), agree(f.state(c.store).Fingerprint(), winner.Fingerprint))
}

func (f *fleet) rotate(c choice) error {
	n := f.open(c)
	defer closing(n)
	_, err := n.Rotate(f.ctx, node.RotateOptions{})
	f.did("rotate", err)
	return nil
}

func (f *fleet) retire(c choice) error {
	n, phrases := f.open(c), f.state(c.store).Phrases
	defer closing(n)
	if len(phrases) == 0 {
		return nil
	}
	usual := choice{c.home, 0, 0}
	opened := f.opens(usual)
	_, err := n.RetirePhrase(f.ctx, phrases[max(len(phrases)-2-c.variant/7, 0)].Fingerprint)
	if f.did("retire", err) && opened && !f.opens(usual) {
		return errors.New("a retirement has shut the home's usual store")
	}
	return nil
}

func (f *fleet) protect(c choice) error {
	n, remove := f.open(c), c.variant < 3
	defer closing(n)
	_, err := n.Protect(node.ProtectOptions{NewPasswordFile: f.path("password", 0), Remove: remove})
	if f.did("protect", err) {
		f.homes[c.home].protected = !remove
	}
	return nil
}
