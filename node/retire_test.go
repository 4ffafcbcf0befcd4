package node_test

import (
	"os"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

func TestRetiringMovesTheFileAndDeletesNothing(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.fails(errorOf(m.open().RetirePhrase(ctx, first.fingerprint)), credstore.ErrKeyChange)
	m.opensWith(first, "")

	m.UsualStore = m.at("absent.db").Store
	m.rekey(second)
	movedTo := m.retire(first)
	equal(m, movedTo, m.path("phrases", "retired", first.fingerprint))
	equal(m, read(movedTo), first.words+"\n")
	equal(m, m.state().Phrases[0].Retired, true)
	equalSets(m, must(m.open().SavedPhrases()), second.fingerprint)
	equal(m, text(must(m.open().Phrase(ctx, first.fingerprint)).Words), first.words)
	equal(m, m.retire(first), "")
}

func TestAnotherNodeMovesItsFileAfterARekey(t *testing.T) {
	m := newMachine(t)
	m.set("A", "1")
	peer := m.peer()
	peer.add(second)
	m.rekey(second)
	peer.get("A") // This notes the rekey. A crash could have left the notes half written:
	must(0, os.Remove(peer.path("notes", first.fingerprint+".replaced."+m.state().ID)))
	peer.retire(first)
	equalSets(m, peer.files("phrases"), second.fingerprint, "retired/"+first.fingerprint)
}

func TestAPhraseThatTheHomesOtherStoreNeedsStays(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(m machine) (usualStore string)
		warning string
	}{
		"the default store": {func(m machine) string { return m.initWith(first).Store }, "has not retired it"},
		"the usual store":   {func(m machine) string { return m.at("usual.db").initWith(first).Store }, "has not retired it"},
		"one out of reach":  {func(m machine) string { return m.file("not a database") }, "could not be asked"},
	} {
		t.Run(name, func(t *testing.T) {
			m := emptyMachine(t)
			m.UsualStore = c.prepare(m)
			m = m.at("other.db").initWith(first)
			m.rekey(second)
			equal(m, m.retire(first), "")
			m.warned(c.warning)
			m.opensWith(first, "")
			equal(m, m.state().Phrases[0].Retired, true)
		})
	}
}

func TestRetiringWarnsOfAnotherStoreOrACopyThatHasThePhrase(t *testing.T) {
	for _, makeOther := range []func(machine){
		func(m machine) { m.at("other.db").initWith(first) },
		func(m machine) { m.at("copy.db").restore(m.backup()) },
	} {
		m := newMachine(t)
		makeOther(m)
		m.rekey(second)
		equal(m, exists(m.retire(first)), true)
		m.warned("another store")
	}
}

func TestAPhraseIsLostOnlyIfItIsNowhere(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.set("A", "1")
	must(m.plan(node.RekeyOptions{Generate: second.generate}).Activate(ctx, shown))
	must(0, os.Remove(m.savedFile(first)))

	for _, path := range []string{m.savedFile(first), m.path("phrases", "retired", first.fingerprint)} {
		write(path, "a file that does not open")
		m.fails(errorOf(m.open().RetireLostPhrase(ctx, first.fingerprint)), credstore.ErrKeyChange, path)
		must(0, os.Remove(path))
	}
	m.fails(errorOf(m.given(first, second).open().RetireLostPhrase(ctx, first.fingerprint)), credstore.ErrKeyChange)
	equal(m, m.state().Phrases[0].Retired, false)

	equal(m, must(m.open().RetireLostPhrase(ctx, first.fingerprint)), 1)
	equal(m, m.state().Phrases[0].Retired, true)
	write(m.savedFile(first), first.words)
	equal(m, errorOf(m.open().RetireLostPhrase(ctx, first.fingerprint)), nil) // it may be repeated
}
