package node_test

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/vectors"
)

func TestPhraseReturnsTheActiveOrTheNamedOne(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.rekey(second)
	for _, c := range []struct {
		machine
		asked string
		want  phrase
	}{{m, "", second}, {m, first.fingerprint, first}, {m.given(first, second), "", second}} {
		got := must(c.open().Phrase(ctx, c.asked))
		equal(m, phrase{text(got.Words), got.Fingerprint}, c.want)
	}
	equal(m, text(must(m.given(third).open().Phrase(ctx, "")).Words), third.words)
	m.warned(second.fingerprint)
	m.fails(errorOf(m.open().Phrase(ctx, "../vault.db")), node.ErrUsage)
	m.fails(errorOf(m.open().Phrase(ctx, third.fingerprint)), node.ErrWrongSecret, m.savedFile(third))

	write(m.path("phrases", "retired", first.fingerprint), first.words)
	equal(m, must(m.open().Phrase(ctx, first.fingerprint)).File, m.savedFile(first))
}

func TestTheOnlySavedPhraseIsReadWithoutItsPassphrase(t *testing.T) {
	m := emptyMachine(t)
	m.withPassphrase("TREZOR").initWith(first)
	got := must(m.open().Phrase(t.Context(), ""))
	equal(m, phrase{text(got.Words), got.Fingerprint}, phrase{first.words, vectors.Keys()[1].Fingerprint})

	m.Store = newMachine(t).storeFile()
	must(m.open().Phrase(t.Context(), ""))
	m.warned("active phrase " + first.fingerprint)
}

func TestAddPhraseChecksThePassphraseOrHasItTypedTwice(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.fails(errorOf(m.withPassphrase("wrong").open().AddPhrase(ctx, m.file(second.words))), node.ErrWrongSecret)
	m.fails(errorOf(m.open().AddPhrase(ctx, m.file("no phrase"))), node.ErrWrongSecret)
	equalSets(m, m.files("phrases"), first.fingerprint)

	for twice, m := range map[bool]machine{false: m, true: emptyMachine(t)} {
		m.AskPassphrase = true
		m = m.typing("", "")
		m.add(second)
		equal(m, m.questions()[0].Confirm, twice)
		m.opensWith(second, "")
	}
}

// A draft of the file would be in plain text, since no password is asked for.
func TestAddingAPhraseAgainAsksForNoNewPasswordAndWritesNoDraft(t *testing.T) {
	m := newMachine(t)
	m.add(second)
	longAgo := time.Unix(1e9, 0)
	must(0, os.Chtimes(m.path("phrases"), longAgo, longAgo))
	m.typing().add(second)
	equal(m, must(os.Stat(m.path("phrases"))).ModTime().Equal(longAgo), true)
}

func TestAPhraseThatIsAddedOfflineIsForTheOnlyStoreKnown(t *testing.T) {
	m := newMachine(t)
	m.rekey(second)
	m.at("unmounted.db").add(third)
	equal(m, slices.Contains(m.notes(), "3.added.S.2"), true)
	equal(m, m.plan(node.RekeyOptions{}).Plan().To, third.fingerprint)

	m = newMachine(t)
	m.at("other.db").initWith(second)
	before := m.files("notes")
	m.at("unmounted.db").add(third)
	equalSets(m, m.files("notes"), before...)
}

func TestCheckPhraseAcceptsOnlyTheActivePhrase(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	check := func(p phrase) (string, error) { return m.open().CheckPhrase(ctx, m.file(p.words)) }
	m.prepare(second)
	equal(m, must(check(first)), first.fingerprint)
	m.fails(errorOf(check(second)), node.ErrWrongSecret, "prepared")
	m.fails(errorOf(check(third)), credstore.ErrWrongPhrase)

	m.rekey(second)
	m.fails(errorOf(check(first)), node.ErrWrongSecret, "earlier")
	equal(m, must(m.given(second, first).open().CheckPhrase(ctx, "")), second.fingerprint)
	equal(m, must(m.given(first).open().CheckPhrase(ctx, m.file(second.words))), second.fingerprint)
	m.fails(errorOf(m.open().CheckPhrase(ctx, "")), node.ErrWrongSecret)
	m.fails(errorOf(m.at("absent.db").open().CheckPhrase(ctx, m.file(second.words))), credstore.ErrNoStore)
}
