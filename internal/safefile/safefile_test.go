package safefile_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/internal/safefile"
)

func newFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "new", "file")
	if err := safefile.Create(path, []byte(content)); err != nil {
		t.Fatal(err)
	}
	return path
}

// holdsOnly checks a file's content, and that nothing lies beside it.
func holdsOnly(t *testing.T, path, want string) {
	t.Helper()
	content, _ := os.ReadFile(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	if string(content) != want || len(entries) != 1 {
		t.Errorf("got %q among %v, want %q alone", content, entries, want)
	}
}

func TestCreateAndMoveReplaceNothing(t *testing.T) {
	path, other := newFile(t, "first"), newFile(t, "other")
	for _, err := range []error{safefile.Create(path, []byte("second")), safefile.Move(other, path)} {
		if !errors.Is(err, fs.ErrExist) {
			t.Errorf("got %v", err)
		}
	}
	holdsOnly(t, path, "first")
	holdsOnly(t, other, "other")
}

// Each change alters only one of the file's size, time and identity.
func TestReplaceLosesNoOtherProgramsWrite(t *testing.T) {
	for name, change := range map[string]struct {
		content string
		later   time.Duration
		newFile bool
	}{
		"size": {content: "longer than before"}, "time": {content: "other", later: time.Minute}, "identity": {content: "other", newFile: true},
	} {
		path := newFile(t, "first")
		target, old, err := safefile.Resolve(path)
		if err != nil {
			t.Fatal(err)
		}
		_ = os.SameFile(old, old) // Windows looks the identity up only when it is first compared.
		if change.newFile {
			err = os.Rename(newFile(t, change.content), path)
		} else {
			err = os.WriteFile(path, []byte(change.content), 0o600)
		}
		if err := errors.Join(err, os.Chtimes(path, time.Time{}, old.ModTime().Add(change.later))); err != nil {
			t.Fatal(err)
		}
		if err := safefile.Replace(target, old, []byte("ours")); err == nil {
			t.Errorf("a file with another %s was replaced", name)
		}
		holdsOnly(t, path, change.content)
	}
}

func TestWhatIsMissingOrNoFileIsAnError(t *testing.T) {
	path := newFile(t, "first")
	target, old, err := safefile.Resolve(path)
	if err := errors.Join(err, safefile.Remove(path)); err != nil {
		t.Fatal(err)
	}
	_, _, errResolve := safefile.Resolve(path)
	for i, err := range []error{errResolve, safefile.Replace(target, old, nil), safefile.Move(path, path+"2")} {
		if !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("call %d: got %v", i, err)
		}
	}
	if _, _, err := safefile.Resolve(filepath.Dir(path)); err == nil {
		t.Error("a folder passes for a file")
	}
	if err := safefile.Create(filepath.Join(newFile(t, ""), "below"), nil); err == nil {
		t.Error("a file passes for a folder")
	}
	if safefile.IsOwn(path) || !safefile.IsOwn(filepath.Dir(path)) {
		t.Error("IsOwn is wrong about a missing file, or about the test's own folder")
	}
}

func TestAPhraseIsNeitherUsedAsAFileNameNorQuoted(t *testing.T) {
	t.Chdir(t.TempDir())
	err := safefile.Create("legal winner thank year wave sausage worth useful legal winner thank yellow", nil)
	if entries, _ := os.ReadDir("."); err == nil || strings.Contains(err.Error(), "winner") || len(entries) > 0 {
		t.Errorf("got %v and %v", err, entries)
	}
}

func TestNoFileStaysOpen(t *testing.T) {
	leftover.Check(t, func() {
		path := newFile(t, "first")
		draft, err := safefile.Begin(path)
		if err != nil {
			t.Fatal(err)
		}
		draft.Discard()
		holdsOnly(t, path, "first")
	})
}
