package node_test

import (
	"os"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

// activate starts a rekey to the second phrase, and stops before the sweep.
func (m machine) activate(fresh bool) *node.Rekey {
	r := m.plan(node.RekeyOptions{Fresh: fresh, Generate: second.generate})
	must(r.Activate(m.Context(), shown))
	return r
}

// copied returns the same home with a restored copy of the store.
func (m machine) copied() machine { return m.at("copy.db").restore(m.backup()) }

// Each row brings a real home to one of the outcomes that docs/rotation.md lists under
// "Which phrase rekey moves to". Every store starts under the first phrase.
var rekeyOutcomes = map[string]struct {
	setUp func(m *machine)
	named phrase
	fresh bool

	step    node.RekeyStep
	to      phrase // the zero value stands for a new phrase
	warning string
	stop    string
}{
	"1: the named phrase": {named: second, step: node.RekeyStart, to: second},
	"1: the named phrase, before a prepared one": {
		setUp: func(m *machine) { m.prepare(third) },
		named: second, step: node.RekeyStart, to: second, warning: "passed over",
	},
	"1: a named phrase that another store replaced": {
		setUp: func(m *machine) {
			m.at("other.db").initWith(second).finish(m.at("other.db").plan(node.RekeyOptions{Fresh: true}))
		},
		named: second, step: node.RekeyStart, to: second, warning: "may have leaked",
	},
	"1: a named phrase that is active and not saved": {
		setUp: func(m *machine) { m.peer().rekey(second) },
		named: second, step: node.RekeyResume, to: second, warning: "phrase add",
	},
	"1: the active phrase, which is saved": {named: first, step: node.RekeyResume, to: first},
	"1: the active phrase, which is given": {
		setUp: func(m *machine) { *m = m.at("other.db").given(second).initWith(second) },
		named: second, step: node.RekeyResume, to: second,
	},
	"2: another node's unfinished rekey, whose phrase is typed": {
		setUp: func(m *machine) { m.peer().activate(false); *m = m.typing(second.words) },
		step:  node.RekeyResume, to: second,
	},
	"2: an unfinished rekey": {
		setUp: func(m *machine) { m.activate(false) },
		step:  node.RekeyResume, to: second,
	},
	"2: an unfinished rekey, run again with the old phrase given": {
		setUp: func(m *machine) { *m = m.given(first); m.activate(false) },
		step:  node.RekeyResume, to: second,
	},
	"2: a rekey that was stopped after its sweep": {
		setUp: func(m *machine) { must(m.activate(false).Sweep(m.Context(), nil)) },
		step:  node.RekeyResume, to: second, warning: "--fresh",
	},
	"3: a prepared phrase": {setUp: func(m *machine) { m.prepare(second) }, step: node.RekeyStart, to: second},
	"3: an added phrase":   {setUp: func(m *machine) { m.add(second) }, step: node.RekeyStart, to: second},
	"3: a given phrase":    {setUp: func(m *machine) { *m = m.given(first, second) }, step: node.RekeyStart, to: second},
	"3: a prepared phrase, while the active one is given": {
		setUp: func(m *machine) { m.prepare(second); *m = m.given(first) },
		step:  node.RekeyStart, to: second,
	},
	"3: a phrase that the first release prepared": {
		setUp: func(m *machine) {
			write(m.savedFile(second), second.words)
			write(m.path("prepared-"+m.state().ID), second.fingerprint)
			*m = m.given(first)
		},
		step: node.RekeyStart, to: second,
	},
	"4: none after a rekey that was prepared": {
		setUp: func(m *machine) { m.prepare(second); m.rekey(second) },
		step:  node.RekeyDone, to: second,
	},
	"4: none after another node's rekey": {
		setUp: func(m *machine) {
			peer := m.peer()
			m.rekey(second)
			write(peer.savedFile(second), second.words)
			*m = peer
		},
		step: node.RekeyDone, to: second,
	},
	"4: none when the same phrases are given again": {
		setUp: func(m *machine) { m.rekey(second); *m = m.given(first, second) },
		step:  node.RekeyDone, to: second,
	},
	"5: a new phrase": {step: node.RekeyStart},
	"5: a new phrase after this home's own rekey": {
		setUp: func(m *machine) { *m = m.at("named.db").initWith(first); m.finish(m.plan(node.RekeyOptions{})) },
		step:  node.RekeyStart,
	},
	"5: a new phrase in a home with no notes": {
		setUp: func(m *machine) { m.rekey(second); must(0, os.RemoveAll(m.path("notes"))) },
		step:  node.RekeyStart,
	},
	"5: a new phrase once the old one is retired": {
		setUp: func(m *machine) { must(m.activate(false).Sweep(m.Context(), nil)); m.retire(first) },
		step:  node.RekeyStart,
	},
	"5: a new phrase, and not the default store's": {
		setUp: func(m *machine) { *m = m.at("other.db").initWith(second); must(0, os.RemoveAll(m.path("notes"))) },
		step:  node.RekeyStart,
	},
	"5: fresh passes over a prepared phrase": {
		setUp: func(m *machine) { m.prepare(second) },
		fresh: true, step: node.RekeyStart, warning: "passed over",
	},
	"5: fresh resumes its own run": {
		setUp: func(m *machine) { m.activate(true) },
		fresh: true, step: node.RekeyResume, to: second,
	},
	"5: fresh does not resume another run": {
		setUp: func(m *machine) { *m = m.given(first); m.activate(false) },
		fresh: true, step: node.RekeyStart,
	},
	"stop: several are waiting": {setUp: func(m *machine) { m.prepare(second); m.add(third) }, stop: "several phrases"},
	"stop: prepared for another location": {
		setUp: func(m *machine) { m.prepare(second); *m = m.copied() },
		stop:  "another place",
	},
	"stop: a copy has used the waiting phrase": {
		setUp: func(m *machine) {
			m.prepare(second)
			m.copied().finish(m.at("copy.db").plan(node.RekeyOptions{NewPhraseFile: m.savedFile(second)}))
		},
		stop: "has served a copy",
	},
	"stop: the given phrase was retired here": {
		setUp: func(m *machine) {
			write(m.path("phrases", "retired", second.fingerprint), second.words)
			*m = m.given(first, second)
		},
		stop: "has served another store",
	},
	"stop: a copy has replaced a shared phrase": {
		setUp: func(m *machine) {
			m.prepare(second)
			m.rekey(second)
			m.copied().finish(m.at("copy.db").plan(node.RekeyOptions{Fresh: true}))
		},
		stop: "a copy of this store has replaced",
	},
	"stop: another node finished the rekey": {
		setUp: func(m *machine) { m.activate(false); must(m.store().Sweep(m.Context(), nil)); m.set("A", "1") },
		stop:  "finished it since",
	},
	"stop: a phrase was copied into the folder": {
		setUp: func(m *machine) { write(m.savedFile(second), second.words) },
		stop:  "not known to be this store's next",
	},
	"stop: fresh and a named phrase": {named: second, fresh: true, stop: "exclude each other"},
}

func TestWhichPhraseARekeyMovesTo(t *testing.T) {
	for name, c := range rekeyOutcomes {
		t.Run(name, func(t *testing.T) {
			m := newMachine(t)
			if c.setUp != nil {
				c.setUp(&m)
			}
			o := node.RekeyOptions{Fresh: c.fresh}
			if c.named != (phrase{}) {
				o.NewPhraseFile = m.file(c.named.words)
			}
			r, err := m.open().PlanRekey(t.Context(), o)
			if c.stop != "" {
				m.fails(err, node.ErrUsage, c.stop)
				return
			}
			equal(m, must(r, err).Plan().Step, c.step)
			equal(m, r.Plan().To, c.to.fingerprint)
			if c.warning != "" {
				m.warned(c.warning)
			}
		})
	}
}

func TestARekeyNeverGoesBackToAnEarlierPhrase(t *testing.T) {
	m := newMachine(t)
	m.rekey(second)
	m.fails(errorOf(m.open().PlanRekey(t.Context(), node.RekeyOptions{NewPhraseFile: m.savedFile(first)})), credstore.ErrKeyChange)
}

func TestAPhraseThatTheFirstReleasePreparedIsShown(t *testing.T) {
	m := newMachine(t)
	write(m.savedFile(second), second.words)
	note := write(m.path("prepared-"+m.state().ID), second.fingerprint)
	m.fails(errorOf(m.plan(node.RekeyOptions{}).Activate(t.Context(), unshown)), errUnseen)
	m.rekey(second)
	equal(m, exists(note), false)

	write(note, third.fingerprint)
	m.finish(m.plan(node.RekeyOptions{Fresh: true}))
	equal(m, read(note), third.fingerprint)
}
