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

func TestReplacingKeepsTheOwner(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give a file away")
	}
	for _, want := range [][2]uint32{{1, 0}, {0, 1}, {1, 2}} {
		startWithOld(t)
		check(t, os.Chown("old", int(want[0]), int(want[1])))
		check(t, replaceOld())
		owner := stat(t, "old").Sys().(*syscall.Stat_t)
		if got := [2]uint32{owner.Uid, owner.Gid}; got != want || IsOwn("old") != (want[0] == 0) {
			t.Errorf("the owner is %v, want %v; IsOwn says %v", got, want, IsOwn("old"))
		}
	}
}
