package node_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

// notes lists the home's notes on phrases. It writes 1, 2 and 3 for the phrases of these
// tests, S for the store's ID, and P for the digest of the store's location.
func (m machine) notes() (notes []string) {
	place := sha256.Sum256([]byte(must(m.open().Backend()).Location()))
	short := strings.NewReplacer(first.fingerprint, "1", second.fingerprint, "2", third.fingerprint, "3",
		m.state().ID, "S", fmt.Sprintf("%x", place[:6]), "P")
	for _, name := range m.files("notes") {
		if !strings.HasPrefix(name, "seen/") {
			equal(m, read(m.path("notes", name)), "")
			notes = append(notes, short.Replace(name))
		}
	}
	return notes
}

// Other releases share the home, so these names are a format. See docs/formats.md.
func TestTheNamesOfTheNotes(t *testing.T) {
	m := emptyMachine(t)
	_, _, err := m.init(node.InitOptions{Generate: first.generate, Show: func(node.Phrase) error {
		equalSets(m, m.files("notes"), first.fingerprint+".first", "lock")
		return nil
	}})
	must(0, err)
	want := []string{"lock", "1.serves.S", "1.at.S.P"}
	equalSets(m, m.notes(), want...)

	peer := m.peer()
	peer.add(second)
	equalSets(m, peer.notes(), "1.serves.S", "1.at.S.P", "1.added.S", "2.added.S.1", "2.at.S.P")

	m.prepare(second)
	want = append(want, "2.prepared.S.1", "2.at.S.P")
	equalSets(m, m.notes(), want...)

	m.rekey(second)
	want = append(want, "1.replaced.S", "2.serves.S")
	equalSets(m, m.notes(), want...)

	r := m.plan(node.RekeyOptions{Fresh: true, Generate: third.generate})
	must(r.Activate(t.Context(), shown))
	want = append(want, "2.replaced.S", "3.serves.S", "3.at.S.P", "3.own.S")
	equalSets(m, m.notes(), slices.Concat(want, []string{"3.made.S.2", "3.fresh.S.2"})...)
	must(0, r.Finish())
	equalSets(m, m.notes(), want...)
}

func TestTheNameOfACheckpoint(t *testing.T) {
	m := newMachine(t)
	m.set("A", "1")
	m.set("B", "2")
	checkpoint := must(credstore.PeekStatus(t.Context(), must(m.open().Backend()))).Checkpoint.String()
	want := regexp.MustCompile(`^` + m.state().ID + `\.[0-9a-f]{16}\.` + strings.Replace(checkpoint, ":", `\.`, 1) + `\.[0-9a-f]+$`)
	if got := m.files("notes/seen"); len(got) != 1 || !want.MatchString(got[0]) {
		t.Errorf("got %q, want %s", got, want)
	}
}

func TestAReadMakesNoHomeButNotesTheStoreInOneThatExists(t *testing.T) {
	owner := newMachine(t)
	owner.set("A", "1")
	for name, use := range map[string]func(machine){
		"a value": func(m machine) { m.get("A") },
		"a key":   func(m machine) { must(m.open().Vault(t.Context())) },
	} {
		t.Run(name, func(t *testing.T) {
			m := emptyMachine(t).given(first)
			m.Store = owner.storeFile()
			use(m)
			equal(m, exists(m.Home), false)
			must(0, os.Mkdir(m.Home, 0o700))
			use(m)
			equalSets(m, m.notes(), "1.serves.S", "1.at.S.P")
		})
	}
}

// A copy of the store's file is under a phrase that the home knows, at a location that it does not.
func TestOnlyWorkOnItsPhrasesNotesTheLocationOfACopy(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.set("A", "1")
	backup := m.backup()
	for i, c := range []struct {
		use   func(machine)
		noted bool
	}{
		{func(m machine) { m.get("A") }, false},
		{func(m machine) {
			must(m.open().UpdateFrom(ctx, strings.NewReader(backup), credstore.UpdateOptions{DryRun: true}))
		}, false},
		{func(m machine) { m.fails(errorOf(m.plan(node.RekeyOptions{}).Activate(ctx, unshown)), errUnseen) }, true},
		{func(m machine) { m.add(second) }, true},
	} {
		copied := m.at(fmt.Sprint("copy", i))
		write(copied.Store, read(m.storeFile()))
		c.use(copied)
		equal(m, slices.Contains(copied.notes(), "1.at.S.P"), c.noted)
	}
}

func TestTheDefaultHome(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("these are Linux's folders")
	}
	m := emptyMachine(t)
	user := m
	user.Home = ""
	given := m.file(first.words)
	t.Setenv("HOME", m.Home)
	t.Setenv("XDG_CONFIG_HOME", "")
	for data, store := range map[string]string{"relative": ".local/share/alknet/vault.db", m.path("data"): "data/alknet/vault.db"} {
		t.Setenv("XDG_DATA_HOME", data)
		_, _, err := user.init(node.InitOptions{Restore: true, RestoreFrom: given})
		equal(m, err, nil)
		equal(m, exists(m.path(store)), true)
	}
	equalSets(m, m.files(".config/alknet/phrases"), first.fingerprint)
}

// A service may run with no HOME. It must not take the working folder for one.
func TestANodeWithNoHome(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("these are Linux's variables")
	}
	ctx, owner := t.Context(), newMachine(t)
	owner.set("A", "1")
	t.Chdir(t.TempDir())
	for _, name := range []string{"HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"} {
		t.Setenv(name, "")
	}
	m := owner.given(first)
	m.Home = ""
	m.fails(errorOf(m.open().Store(ctx)), credstore.ErrNoStore)
	m.fails(errorOf(m.open().SavedPhrases()), nil, "--home")
	m.fails(errorOf(m.open().Phrase(ctx, first.fingerprint)), nil, "--home")
	m.fails(errorOf(m.open().Lock()), nil, "--home")

	m.Store = owner.storeFile()
	m.set("B", m.get("A"))
	m.fails(errorOf(m.open().AddPhrase(ctx, owner.file(second.words))), nil, "--home")
	m.PhraseFiles = append(m.PhraseFiles, owner.file(second.words))
	m.rekey(second)
	equal(m, m.retire(first), "")

	m.PhraseFiles, m.Store = nil, owner.at("new.db").Store
	_, _, err := m.init(node.InitOptions{Show: shown})
	m.fails(err, nil, "--home")
	equal(m, len(must(os.ReadDir("."))), 0)
}
