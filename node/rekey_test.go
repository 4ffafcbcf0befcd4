package node_test

import (
	"encoding/hex"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/vectors"
)

func TestARekeySavesAndShowsThePhraseBeforeTheStoreNeedsIt(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.set("A", "1")
	m.set("A", "2")
	m.set("B", "3")
	before := m.files("")
	r := m.plan(node.RekeyOptions{Generate: second.generate})
	equal(m, r.Plan(), node.RekeyPlan{Step: node.RekeyStart, From: first.fingerprint, KeyVersion: 2, Records: 2, Earlier: 1})
	equalSets(m, m.files(""), append(before, "vault.db-shm", "vault.db-wal")...)
	m.fails(errorOf(r.Sweep(ctx, nil)), node.ErrUsage)
	equal(m, r.Finish(), nil)

	shows := 0
	var show node.Show = func(p node.Phrase) error {
		shows++
		equal(m, text(p.Words), second.words)
		m.opensWith(second, "")
		return nil
	}
	must(r.Activate(ctx, func(p node.Phrase) error {
		equal(m, m.state().Fingerprint(), first.fingerprint)
		return show(p)
	}))
	m.set("C", "4")

	// Until a run finishes, each one shows the phrase again.
	r = m.plan(node.RekeyOptions{})
	equal(m, r.Plan(), node.RekeyPlan{Step: node.RekeyResume, From: first.fingerprint, To: second.fingerprint, KeyVersion: 2, Records: 2, Earlier: 1})
	must(r.Activate(ctx, show))
	equal(m, must(r.Sweep(ctx, nil)).Moved, 2)
	must(0, r.Finish())
	equal(m, shows, 2)
	equal(m, m.given(second).get("A"), "2")
}

func TestAPhraseThatWasNotShownIsNotActivatedAndIsShownNextTime(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.fails(errorOf(m.plan(node.RekeyOptions{Generate: second.generate}).Activate(ctx, nil)), node.ErrUsage)
	m.fails(errorOf(m.plan(node.RekeyOptions{}).Activate(ctx, unshown)), errUnseen)
	m.fails(errorOf(m.plan(node.RekeyOptions{NewPhraseFile: m.savedFile(second)}).Activate(ctx, unshown)), errUnseen)
	m.fails(errorOf(m.open().PrepareRekey(ctx, nil, unshown)), errUnseen)
	equal(m, m.state().Fingerprint(), first.fingerprint)
	equalSets(m, m.files("phrases"), first.fingerprint, second.fingerprint)
	equal(m, m.open().Prepared(m.state()), second.fingerprint)
	equal(m, m.finish(m.plan(node.RekeyOptions{})).Fingerprint, second.fingerprint)
}

func TestNoPhraseIsSavedWithoutItsNotes(t *testing.T) {
	m := newMachine(t)
	r := m.plan(node.RekeyOptions{})
	m.blockNotes()
	m.fails(errorOf(r.Activate(t.Context(), shown)), nil, "could not be saved")
	m.fails(errorOf(m.open().AddPhrase(t.Context(), m.file(second.words))), nil, "could not be saved")
	equalSets(m, m.files("phrases"), first.fingerprint)
}

func TestAFileWithTheNewPhrasesNameIsReadBeforeItIsTrusted(t *testing.T) {
	m := newMachine(t)
	r := m.plan(node.RekeyOptions{NewPhraseFile: m.file(second.words)})
	write(m.savedFile(second), third.words)
	m.fails(errorOf(r.Activate(t.Context(), shown)), node.ErrWrongSecret)
	equal(m, read(m.savedFile(second)), third.words)
	equal(m, m.state().Fingerprint(), first.fingerprint)
}

func TestASuppliedPhraseIsSavedOnlyWhereTheOldOneIs(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	next := must(m.plan(node.RekeyOptions{NewPhraseFile: m.file(second.words)}).Activate(ctx, unshown))
	equal(m, next.File, m.savedFile(second))
	m.opensWith(second, "")

	m = emptyMachine(t).given(first).initWith(first)
	next = must(m.plan(node.RekeyOptions{NewPhraseFile: m.file(second.words)}).Activate(ctx, unshown))
	equal(m, next.File, "")
	equal(m, text(next.Words), second.words)
	equalSets(m, m.files("phrases"))
}

func TestAPhraseThatCannotBeReadAgainIsSaved(t *testing.T) {
	m := emptyMachine(t).given(first).initWith(first).typing(second.words)
	m.Keyboard = true
	m.finish(m.plan(node.RekeyOptions{NewPhraseFile: "-"}))
	m.opensWith(second, "")
}

func TestAPreparedPhraseKeepsItsFileWhileTheOldOneIsGiven(t *testing.T) {
	m := emptyMachine(t).given(first).initWith(first)
	m.prepare(second)
	equal(m, m.finish(m.plan(node.RekeyOptions{})).File, m.savedFile(second))
}

func TestRepeatingAnotherNodesRekeyChangesNothing(t *testing.T) {
	m := newMachine(t)
	peer := m.peer()
	m.rekey(second)
	write(peer.savedFile(second), second.words)
	for range 2 {
		n := peer.open()
		r := must(n.PlanRekey(t.Context(), node.RekeyOptions{}))
		equal(m, r.Plan().Step, node.RekeyDone)
		must(0, must(n.Backend()).Close()) // so that any write would fail
		equal(m, text(must(r.Activate(t.Context(), unshown)).Words), second.words)
	}
}

func TestOnlyThePreviousPhraseStandsInForTheSavedActiveOne(t *testing.T) {
	m := newMachine(t)
	m.activate(false)
	m.fails(errorOf(m.given(third).open().PlanRekey(t.Context(), node.RekeyOptions{})), node.ErrWrongSecret)
	m.fails(errorOf(m.given(first).open().PrepareRekey(t.Context(), nil, shown)), nil, "is unfinished")
}

func TestOfTwoRekeysAtOnceOneFails(t *testing.T) {
	m := newMachine(t)
	loser := m.plan(node.RekeyOptions{Generate: third.generate})
	remoteLoser := m.peer().plan(node.RekeyOptions{Generate: third.generate})
	m.rekey(second)
	m.fails(errorOf(remoteLoser.Activate(t.Context(), shown)), nil, third.fingerprint)
	m.fails(errorOf(loser.Activate(t.Context(), shown)), credstore.ErrKeyChange, third.fingerprint, "opens nothing")
	equal(m, m.state().Fingerprint(), second.fingerprint)
	equal(m, m.plan(node.RekeyOptions{}).Plan().To, "") // nor is the loser's phrase chosen later
}

func TestARekeyGoesOnAfterAnotherChangeOfKeyVersion(t *testing.T) {
	m := newMachine(t)
	r := m.plan(node.RekeyOptions{Generate: second.generate})
	must(m.open().Rotate(t.Context(), node.RotateOptions{}))
	equal(m, m.finish(r).Fingerprint, second.fingerprint)
}

func TestNoPhraseIsMadeForAStoreThatCannotBeWritten(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	n := m.open()
	r := must(n.PlanRekey(ctx, node.RekeyOptions{}))
	must(0, must(n.Backend()).Close())
	m.fails(errorOf(r.Activate(ctx, shown)), nil)
	equalSets(m, m.files("phrases"), first.fingerprint)
}

func TestAPhraseIsKeptIfItsActivationFails(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	n := m.open()
	r := must(n.PlanRekey(ctx, node.RekeyOptions{Generate: second.generate}))
	_, err := r.Activate(ctx, func(node.Phrase) error { return must(n.Backend()).Close() })
	m.fails(err, nil, second.fingerprint, "keep it")
	m.opensWith(second, "")
}

func TestRekeySaysIfItsPhraseWasReplacedMeanwhile(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	overtaken := m.plan(node.RekeyOptions{})
	must(overtaken.Activate(ctx, shown))
	m.finish(m.plan(node.RekeyOptions{NewPhraseFile: m.file(second.words)}))
	report, err := overtaken.Sweep(ctx, nil)
	m.fails(err, credstore.ErrKeyChange)
	equal(m, report.Fingerprint, second.fingerprint)
}

func TestARekeyOfAStoreWithGrantsNeedsEveryPhraseThatSigns(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.rekey(second)
	without, fresh := m.given(second), node.RekeyOptions{Fresh: true}
	without.plan(fresh)
	m.reader()
	m.fails(errorOf(without.open().PlanRekey(ctx, fresh)), node.ErrWrongSecret, first.fingerprint)
	without.plan(node.RekeyOptions{NewPhraseFile: m.savedFile(second)}) // a finished rekey signs nothing
	m.retire(first)
	without.plan(fresh)
}

func TestPrepareRefusesWhileAnotherPhraseMayBeNext(t *testing.T) {
	for why, setUp := range map[string]func(machine){
		"already prepared": func(m machine) { m.prepare(second) },
		"move its file":    func(m machine) { write(m.savedFile(second), second.words) },
		"is unfinished": func(m machine) {
			must(m.plan(node.RekeyOptions{Generate: second.generate}).Activate(t.Context(), shown))
		},
	} {
		m := newMachine(t)
		setUp(m)
		m.fails(errorOf(m.open().PrepareRekey(t.Context(), nil, shown)), nil, second.fingerprint, why)
		equalSets(m, m.files("phrases"), first.fingerprint, second.fingerprint)
	}
}

func TestKeyChangesAreThoseOfTheVectors(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	r := m.plan(node.RekeyOptions{Generate: second.generate})
	equal(m, len(must(r.KeyChanges(ctx))), 0)
	must(r.Activate(ctx, shown))

	old, next := vectors.Keys()[0], vectors.Keys()[3]
	public := func(set vectors.KeySet, i int) string { return hex.EncodeToString(set.SLIP10[i].Public) }
	want := []node.KeyChange{
		{Name: "identity", Old: public(old, 0), New: public(next, 0)},
		{Name: "ssh-host", Old: public(old, 2), New: public(next, 2)},
		{Name: "ethereum", Old: old.Ethereum[0].Address, New: next.Ethereum[0].Address},
	}
	for _, r := range []*node.Rekey{r, m.plan(node.RekeyOptions{}), m.given(first, second).plan(node.RekeyOptions{})} {
		if got := must(r.KeyChanges(ctx)); !slices.Equal(got, want) {
			t.Errorf("got %v", got)
		}
	}
	must(0, os.Remove(m.savedFile(first)))
	equal(m, len(must(m.plan(node.RekeyOptions{}).KeyChanges(ctx))), 0)
}

func TestRunningNodeFollowsRekeys(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	running := m.open()
	stop := make(chan struct{})
	var users sync.WaitGroup
	for range 3 {
		users.Go(func() {
			for {
				must(0, must(running.Store(ctx)).Set(ctx, "name", []byte("value")))
				must(running.Vault(ctx))
				select {
				case <-stop:
					return
				default:
				}
			}
		})
	}
	m.finish(must(running.PlanRekey(ctx, node.RekeyOptions{})))
	last := m.finish(m.plan(node.RekeyOptions{}))
	close(stop)
	users.Wait()
	equal(m, must(must(running.Vault(ctx)).Fingerprint()), last.Fingerprint)
	m.warnings.messages = nil // a call that overlaps an activation warns of the phrase that it chose
}
