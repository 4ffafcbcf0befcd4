//go:build unix

package safefile

import (
	"io/fs"
	"os"
	"syscall"
	"testing"
)

func stat(t *testing.T, path string) fs.FileInfo {
	t.Helper()
	info, err := os.Lstat(path)
	check(t, err)
	return info
}

func TestNewFilesAndFoldersArePrivateWhateverTheUmask(t *testing.T) {
	t.Chdir(t.TempDir())
	defer syscall.Umask(syscall.Umask(0))
	draft, err := Begin("a/b/unfinished")
	check(t, err)
	defer draft.Discard()
	check(t, Create("a/b/new", nil))
	check(t, Create("a/b/moved", nil))
	check(t, Move("a/b/moved", "c/moved"))
	for path, want := range map[string]fs.FileMode{"a": 0o700, "a/b": 0o700, "c": 0o700, draft.Name(): 0o600, "a/b/new": 0o600, "c/moved": 0o600} {
		if got := stat(t, path).Mode().Perm(); got != want {
			t.Errorf("%s has the mode %o, want %o", path, got, want)
		}
	}
}

func TestReplacingKeepsTheModeAndTheLinks(t *testing.T) {
	startWithOld(t)
	check(t, os.Chmod("old", 0o640))
	check(t, os.Symlink("old", "link"))
	target, old, err := Resolve("link")
	check(t, err)
	check(t, Replace(target, old, []byte("2")))
	if files(t) != "link=2 old=2" || stat(t, "link").Mode().Type() != fs.ModeSymlink || stat(t, "old").Mode() != 0o640 {
		t.Errorf("got %q with the modes %v and %v", files(t), stat(t, "link").Mode(), stat(t, "old").Mode())
	}
}

// Only root can give the new file another's owner. For other users the write must fail.
func TestReplacingKeepsTheOwner(t *testing.T) {
	isRoot := os.Geteuid() == 0
	for _, offset := range []struct{ uid, gid uint32 }{{7919, 0}, {0, 7919}} {
		startWithOld(t)
		old := stat(t, "old")
		want := old.Sys().(*syscall.Stat_t)
		want.Uid, want.Gid = want.Uid+offset.uid, want.Gid+offset.gid
		err := Replace("old", old, []byte("2"))
		got := stat(t, "old").Sys().(*syscall.Stat_t)
		kept := got.Uid == want.Uid && got.Gid == want.Gid
		refused := err != nil && files(t) == "old=1"
		if !kept && !refused {
			t.Errorf("got the owner %d:%d and %v, want %d:%d", got.Uid, got.Gid, err, want.Uid, want.Gid)
		}
		if IsOwn("old") != (refused || offset.uid == 0) {
			t.Errorf("IsOwn is wrong about a file of user %d", got.Uid)
		}
	}
	if !isRoot && stat(t, "/").Sys().(*syscall.Stat_t).Uid == 0 && IsOwn("/") {
		t.Error("root's folder is taken for this user's")
	}
}
