//go:build unix

package safefile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func replaceCall[F any](t *testing.T, call *F, with F) {
	original := *call
	*call = with
	t.Cleanup(func() { *call = original })
}

var draftName = regexp.MustCompile(`\.alknet-\d+\.tmp`)

// files describes every file under the working folder, as name=content.
func files(t *testing.T) string {
	var list []string
	check(t, filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		list = append(list, path+"="+string(content))
		return err
	}))
	return draftName.ReplaceAllString(strings.Join(list, " "), "draft")
}

// startWithOld moves to a new folder whose one file is "old".
func startWithOld(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.WriteFile("old", []byte("1"), 0o600))
}

func replaceOld() error {
	target, old, err := Resolve("old")
	if err != nil {
		return err
	}
	return Replace(target, old, []byte("2"))
}

func noLinks(string, string) error { return errors.ErrUnsupported }

// Each write lists its syncs in order, with the files that there must be at that moment.
// Content reaches the disk before its name does, and a new name before the old one goes.
var writes = map[string]struct {
	write   func() error
	noLinks bool
	syncs   []string
	after   string
}{
	"create": {
		write: func() error { return Create("a/b/new", []byte("2")) },
		syncs: []string{".: old=1", "a: old=1", "a/b/draft: a/b/draft=2 old=1", "a/b: a/b/draft=2 a/b/new=2 old=1"},
		after: "a/b/new=2 old=1",
	},
	"create with no links": {
		write: func() error { return Create("new", []byte("2")) }, noLinks: true,
		syncs: []string{"draft: draft=2 old=1", ".: new=2 old=1"},
		after: "new=2 old=1",
	},
	"replace": {
		write: replaceOld,
		syncs: []string{"draft: draft=2 old=1", ".: old=2"},
		after: "old=2",
	},
	"move": {
		write: func() error { return Move("old", "a/new") },
		syncs: []string{".: old=1", "a: a/new=1 old=1"},
		after: "a/new=1",
	},
	"sync": {
		write: func() error { return Sync("old") },
		syncs: []string{"old: old=1", ".: old=1"},
		after: "old=1",
	},
}

func TestEachStepIsSyncedBeforeTheNext(t *testing.T) {
	for name, w := range writes {
		t.Run(name, func(t *testing.T) {
			startWithOld(t)
			if w.noLinks {
				replaceCall(t, &link, noLinks)
			}
			var syncs []string
			replaceCall(t, &fsync, func(f *os.File) error {
				syncs = append(syncs, draftName.ReplaceAllString(filepath.Clean(f.Name()), "draft")+": "+files(t))
				return nil
			})
			check(t, w.write())
			if !slices.Equal(syncs, w.syncs) || files(t) != w.after {
				t.Errorf("synced %q, and left %q", syncs, files(t))
			}
		})
	}
}

func TestAFailedSyncFailsTheWriteAndLeavesNoDraft(t *testing.T) {
	for name, w := range writes {
		for failing, moment := range w.syncs {
			t.Run(name, func(t *testing.T) {
				startWithOld(t)
				if w.noLinks {
					replaceCall(t, &link, noLinks)
				}
				calls := 0
				replaceCall(t, &fsync, func(*os.File) error {
					if calls++; calls == failing+1 {
						return syscall.EIO
					}
					return nil
				})
				err := w.write()
				want := strings.Fields(moment)[1:]
				want = slices.DeleteFunc(want, func(file string) bool { return strings.Contains(file, "draft") })
				if !errors.Is(err, syscall.EIO) || files(t) != strings.Join(want, " ") {
					t.Errorf("after a failure at %q: got %v and %q", moment, err, files(t))
				}
			})
		}
	}
}

// The other tests replace the call, so this one shows that it reaches the system.
func TestSyncOpenAsksTheSystem(t *testing.T) {
	f, err := os.Open(t.TempDir())
	check(t, err)
	check(t, f.Close())
	if err := SyncOpen(f); !errors.Is(err, os.ErrClosed) {
		t.Errorf("a closed file: got %v", err)
	}
}

func TestOnlyAFileSystemWithNothingToSyncIsExcused(t *testing.T) {
	for failure, excused := range map[error]bool{
		syscall.EINVAL: true, syscall.EROFS: true, syscall.ENOTSUP: true, syscall.EIO: false, syscall.ENOSPC: false,
	} {
		replaceCall(t, &fsync, func(*os.File) error { return failure })
		if err := SyncOpen(nil); (err == nil) != excused {
			t.Errorf("%v: got %v", failure, err)
		}
	}
}

func TestWhatAppearsInAFoldersPlaceAtTheLastMoment(t *testing.T) {
	t.Chdir(t.TempDir())
	replaceCall(t, &fsync, func(*os.File) error { return os.MkdirAll("a/b", 0o700) })
	check(t, mkdirAll("a/b"))

	replaceCall(t, &fsync, func(*os.File) error { return errors.Join(os.Remove("c"), os.WriteFile("c", nil, 0o600)) })
	if err := mkdirAll("c/d"); !errors.Is(err, syscall.ENOTDIR) {
		t.Errorf("got %v", err)
	}
}

// Windows cannot rename an open file, and a network file system may report a failed write
// only when the file is closed.
func TestADraftIsClosedBeforeItGetsItsName(t *testing.T) {
	startWithOld(t)
	replace := func(d *Draft) error { return d.Replace(stat(t, "old")) }
	for path, commit := range map[string]func(*Draft) error{"new": (*Draft).Create, "old": replace} {
		draft, err := Begin(path)
		check(t, err)
		check(t, commit(draft))
		if err := draft.Close(); !errors.Is(err, os.ErrClosed) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestAFileThatAppearsAtTheLastMomentIsKept(t *testing.T) {
	for _, then := range []func(from, to string) error{os.Link, noLinks} {
		t.Chdir(t.TempDir())
		replaceCall(t, &link, func(from, to string) error {
			check(t, os.WriteFile(to, []byte("theirs"), 0o600))
			return then(from, to)
		})
		if err := Create("new", []byte("ours")); !errors.Is(err, fs.ErrExist) || files(t) != "new=theirs" {
			t.Errorf("got %v and %q", err, files(t))
		}
	}
}
