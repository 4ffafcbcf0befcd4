package node_test

import (
	"context"
	"os"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

func (m machine) initError(o node.InitOptions) error {
	_, _, err := m.init(o)
	return err
}

func noPhrase() (secret.Bytes, error) { return secret.Bytes{}, errGaveUp }

func (m machine) hasStore() bool {
	return errorOf(credstore.PeekState(m.Context(), must(m.open().Backend()))) == nil
}

// interruptInit runs an init that stops after it has shown the first phrase.
func (m machine) interruptInit(noSave bool) error {
	ctx, cancel := context.WithCancel(m.Context())
	defer cancel()
	_, _, err := m.open().Init(ctx, node.InitOptions{NoSave: noSave, Generate: first.generate, Show: func(node.Phrase) error {
		cancel()
		return nil
	}})
	return err
}

func TestInitSavesAndShowsThePhraseBeforeThereIsAStore(t *testing.T) {
	m, shows := emptyMachine(t), 0
	got, joined, err := m.init(node.InitOptions{Generate: first.generate, Format: 1, Show: func(p node.Phrase) error {
		shows++
		equal(m, text(p.Words), first.words)
		equal(m, p.File, m.savedFile(first))
		m.opensWith(first, "")
		equal(m, m.hasStore(), false)
		return nil
	}})
	if got != first.fingerprint || joined || err != nil || shows != 1 {
		t.Errorf("got %s, %v, %v after %d shows", got, joined, err, shows)
	}
	equal(m, m.state().Fingerprint(), first.fingerprint)
	equal(m, m.state().Format, 1)
}

func TestAnInitThatCannotShowOrSaveItsPhraseLeavesNothing(t *testing.T) {
	m := emptyMachine(t)
	m.fails(m.initError(node.InitOptions{Generate: noPhrase}), errGaveUp)
	equal(m, exists(m.Home), false)

	m.fails(m.initError(node.InitOptions{}), node.ErrUsage)
	m.fails(m.initError(node.InitOptions{Show: unshown}), errUnseen)
	m.failsWithout(m.initError(node.InitOptions{Show: unshown, NoSave: true}), "keep the phrase")
	m.fails(m.typing().initError(node.InitOptions{Show: shown}), errGaveUp)
	m.fails(m.withPassword("").initError(node.InitOptions{Show: shown}), node.ErrWrongSecret, "empty")
	equalSets(m, m.files("phrases"))
	equalSets(m, m.files("notes"), "lock")

	must(0, os.Remove(m.path("phrases")))
	write(m.path("phrases"), "")
	m.fails(m.initError(node.InitOptions{Show: shown}), nil, "could not be saved")
	m.fails(m.initError(node.InitOptions{Restore: true, RestoreFrom: m.file(first.words)}), nil, "could not be saved")
	equal(m, m.hasStore(), false)
}

func TestAnInterruptedInitIsFinishedWithTheSamePhrase(t *testing.T) {
	for _, committed := range []bool{false, true} {
		m := emptyMachine(t)
		m.fails(m.interruptInit(false), nil, "may have been made")
		if committed {
			must(0, m.given(first).initError(node.InitOptions{}))
		}
		m.fails(m.initError(node.InitOptions{Show: unshown}), errUnseen)
		m.opensWith(first, "")

		var showed string
		got, _, err := m.init(node.InitOptions{NoSave: committed, Show: func(p node.Phrase) error {
			showed = text(p.Words)
			return nil
		}})
		if got != first.fingerprint || showed != first.words || err != nil {
			t.Errorf("committed %v: got %s and %v, and showed %q", committed, got, err, showed)
		}
		equal(m, m.state().Fingerprint(), first.fingerprint)
		m.fails(m.initError(node.InitOptions{Show: shown}), credstore.ErrStoreExists)
	}
}

func TestAnInterruptedInitsPhraseServesOnlyOneStore(t *testing.T) {
	m := emptyMachine(t)
	m.fails(m.interruptInit(false), nil)
	must(0, m.given(first).initError(node.InitOptions{}))
	m.fails(m.given(first).initError(node.InitOptions{}), credstore.ErrStoreExists)
	m.fails(m.at("other.db").initError(node.InitOptions{Show: shown}), nil, "already saved")
}

func TestOnlyOneInitRunsInAHome(t *testing.T) {
	m := emptyMachine(t)
	must(0, m.initError(node.InitOptions{Generate: first.generate, Show: func(node.Phrase) error {
		m.fails(m.at("other.db").initError(node.InitOptions{Show: shown}), nil, "another init")
		return nil
	}}))
}

func TestTheLoserOfARaceShowsNoPhrase(t *testing.T) {
	for _, resumes := range []bool{false, true} {
		m := emptyMachine(t).at("shared.db")
		if resumes {
			m.fails(m.interruptInit(false), nil)
		}
		err := m.initError(node.InitOptions{Show: unshown, Generate: func() (secret.Bytes, error) {
			winner := emptyMachine(t)
			winner.Store = m.Store
			winner.initWith(second)
			return first.generate()
		}})
		m.fails(err, credstore.ErrStoreExists, "init --restore")
		equal(m, exists(m.savedFile(first)), resumes)
	}
}

// beatenBy has a user who gives one empty answer. While the question is open, another home
// makes the store with a phrase.
func beatenBy(t *testing.T, p phrase) machine {
	m, winner := emptyMachine(t).at("shared.db").typing(""), emptyMachine(t)
	winner.Store = m.Store
	m.User.(*typist).meanwhile = func() { winner.initWith(p) }
	return m
}

func TestAStoreThatAppearsAtTheLastMomentIsJoinedOnlyOnRequest(t *testing.T) {
	m := beatenBy(t, second)
	m.fails(m.initError(node.InitOptions{Show: unshown}), credstore.ErrStoreExists)
	equalSets(m, m.files("phrases"))

	m = beatenBy(t, first).given(first)
	m.AskPassphrase = true
	m.fails(m.initError(node.InitOptions{}), credstore.ErrStoreExists)

	restore := node.InitOptions{Restore: true, RestoreFrom: m.file(first.words)}
	m.fails(beatenBy(t, second).initError(restore), credstore.ErrWrongPhrase)
	_, joined, err := beatenBy(t, first).init(restore)
	equal(m, must(joined, err), true)
	_, joined, err = emptyMachine(t).init(restore)
	equal(m, must(joined, err), false)
}

func TestInitReplacesNoStoreAndReusesNoPhraseUnasked(t *testing.T) {
	m := newMachine(t)
	for _, m := range []machine{m, m.given(first)} {
		m.fails(m.initError(node.InitOptions{Generate: noPhrase}), credstore.ErrStoreExists)
	}
	other := m.at("other.db")
	m.fails(other.initError(node.InitOptions{Show: shown}), nil, "--phrase-file "+m.savedFile(first))

	m.rekey(second)
	m.fails(other.initError(node.InitOptions{Show: shown}), nil, "--phrase-file "+m.savedFile(second))
	m.fails(other.given(first, second).initError(node.InitOptions{}), node.ErrUsage, "was replaced")
	m.add(third)
	m.fails(other.initError(node.InitOptions{Show: shown}), nil, "--phrase-file FILE")
	equal(m, other.hasStore(), false)

	must(0, other.given(first).initError(node.InitOptions{}))
	m.warned("may have leaked")
	must(0, m.given(first, second).initError(node.InitOptions{Restore: true}))
	must(0, m.at("third.db").given(third, first).initError(node.InitOptions{}))
	m.warned("the first, " + third.fingerprint)
}

func TestInitSavesNoPhraseThatIsKeptElsewhere(t *testing.T) {
	m := emptyMachine(t)
	must(0, m.at("a.db").initError(node.InitOptions{NoSave: true, Show: shown}))
	must(0, m.at("b.db").initError(node.InitOptions{NoSave: true, Restore: true, RestoreFrom: m.file(first.words)}))
	must(0, m.at("c.db").given(second).initError(node.InitOptions{Format: 1}))
	equal(m, m.at("c.db").state().Format, 1)
	m.fails(m.interruptInit(true), nil, "keep the phrase")
	equalSets(m, m.files("phrases"))
}

func TestJoiningNeedsTheStoresPhrase(t *testing.T) {
	owner, m := newMachine(t), emptyMachine(t)
	m.Store = owner.storeFile()
	m.fails(m.initError(node.InitOptions{Restore: true, RestoreFrom: m.file(second.words)}), credstore.ErrWrongPhrase)
	equalSets(m, m.files("phrases"))

	got, joined, err := m.init(node.InitOptions{Restore: true, RestoreFrom: m.file(first.words)})
	if got != first.fingerprint || !joined || err != nil {
		t.Errorf("got %s, %v, %v", got, joined, err)
	}
	m.opensWith(first, "")
}

func TestAPassphraseIsTypedTwiceUnlessAStoreChecksIt(t *testing.T) {
	m := emptyMachine(t)
	m.AskPassphrase = true
	for _, twice := range []bool{true, false} {
		m := m.given(first).typing("TREZOR")
		got, _, err := m.init(node.InitOptions{Restore: true})
		equal(m, must(got, err), vectors.Keys()[1].Fingerprint)
		equal(m, m.questions()[0].Confirm, twice)
	}
}
