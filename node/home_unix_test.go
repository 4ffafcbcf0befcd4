//go:build unix

package node_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/alknet/vault/node"
)

func TestAllThatANodeWritesIsPrivateWhateverTheUmask(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0))
	m := emptyMachine(t)
	_, _, err := m.init(node.InitOptions{Generate: first.generate, Show: shown})
	must(0, err)
	m.set("A", "1")
	m.rekey(second)
	m.retire(first)
	must(m.open().Protect(node.ProtectOptions{NewPasswordFile: m.file("pw")}))
	must(m.withPassword("pw").open().Backup(t.Context(), m.path("backups", "vault.jsonl"), nil))
	must(0, filepath.Walk(m.Home, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode() != 0o600 && info.Mode() != fs.ModeDir|0o700 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
		return err
	}))
}

func TestAPhraseFileThatOthersCanReadGivesAWarning(t *testing.T) {
	m := newMachine(t)
	for _, mode := range []fs.FileMode{0o640, 0o604} {
		must(0, os.Chmod(m.savedFile(first), mode))
		m.store()
		m.warned("chmod 600")
	}
}

func TestDotDotAfterALinkIsTheParentOfItsTarget(t *testing.T) {
	m := newMachine(t)
	link := filepath.Join(t.TempDir(), "link")
	must(0, os.Symlink(m.path("phrases"), link))
	for _, home := range []string{link + "/..", link + "/../../home"} {
		m.Home = home
		equalSets(m, must(m.open().SavedPhrases()), first.fingerprint)
	}
}

func TestRootLeavesNothingInAnotherUsersHome(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.rekey(second)
	backup := m.backup()
	must(0, os.RemoveAll(m.path("notes")))
	node.Pretend(t, true, m.path("phrases"))

	m.set("A", "1")
	m.fails(errorOf(m.open().AddPhrase(ctx, m.file(third.words))), node.ErrUsage, "another user")
	m.fails(errorOf(m.plan(node.RekeyOptions{NewPhraseFile: m.file(third.words)}).Activate(ctx, shown)), node.ErrUsage)
	m.fails(errorOf(m.open().RetirePhrase(ctx, first.fingerprint)), node.ErrUsage)
	m.at("copy.db").restore(backup)
	equalSets(m, m.files("phrases"), first.fingerprint, second.fingerprint)
	equal(m, exists(m.path("notes")), false)

	empty := emptyMachine(t)
	must(0, os.Mkdir(empty.Home, 0o700))
	must(0, os.Remove(m.savedFile(first)))
	equal(m, m.retire(first), "") // with no file to move, only the store changes

	node.Pretend(t, true, empty.Home)
	for _, m := range []machine{empty, empty.given(first), empty.at("other.db")} {
		_, _, err := m.init(node.InitOptions{Show: shown})
		m.fails(err, node.ErrUsage, "another user")
	}
	m.fails(errorOf(empty.given(second).open().Restore(ctx, strings.NewReader(backup), nil)), node.ErrUsage)
	empty.at("named.db").given(first).initWith(first)
	equal(m, len(must(os.ReadDir(empty.Home))), 0)

	node.Pretend(t, false, empty.Home) // other users are left to the file system's own rules
	empty.initWith(first)
}

func TestRootIsRecognised(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("this needs root")
	}
	m := emptyMachine(t)
	must(0, os.Mkdir(m.Home, 0o700))
	must(0, os.Chown(m.Home, 1, 1))
	m.fails(m.initError(node.InitOptions{Show: shown}), node.ErrUsage, "another user")
}

func TestAFailureToSaveSaysWhy(t *testing.T) {
	m := emptyMachine(t)
	write(m.path("phrases"), "")
	m.fails(errorOf(m.open().AddPhrase(t.Context(), m.file(first.words))), syscall.ENOTDIR)
}

func TestAPhraseFromACommandOrAPipeHasNoUnprotectedSuccessorOnDisk(t *testing.T) {
	m := emptyMachine(t)
	m.given(first).initWith(first)
	r, w, err := os.Pipe()
	must(0, err)
	defer func() { _ = r.Close() }()
	must(w.WriteString(first.words))
	must(0, w.Close())
	piped, commanded := m, m
	piped.PhraseFiles = []string{fmt.Sprint("/dev/fd/", r.Fd())}
	commanded.PhraseCommands = []string{"cat " + m.file(first.words)}
	for _, m := range []machine{piped, commanded} {
		m.fails(errorOf(m.plan(node.RekeyOptions{}).Activate(t.Context(), shown)), node.ErrUsage, "unprotected")
	}
	commanded.PhraseCommands = append(commanded.PhraseCommands, "cat "+m.file(second.words))
	commanded.rekey(second)
	equalSets(m, m.files("phrases"))
}

// A file can be synced only while it can be opened, so taking it away shows the sync.
func TestAPhraseThatAnotherProgramSavedIsSyncedBeforeAStoreNeedsIt(t *testing.T) {
	m := newMachine(t)
	m.add(second)
	r := m.plan(node.RekeyOptions{})
	must(0, os.Remove(m.savedFile(second)))
	must(0, os.Symlink("unmounted", m.savedFile(second)))
	m.fails(errorOf(r.Activate(t.Context(), shown)), fs.ErrNotExist)

	m = newMachine(t).given(first, second)
	r = m.plan(node.RekeyOptions{})
	must(0, os.Remove(m.PhraseFiles[1]))
	m.fails(errorOf(r.Activate(t.Context(), shown)), fs.ErrNotExist)
	equal(m, m.state().Fingerprint(), first.fingerprint)
}
