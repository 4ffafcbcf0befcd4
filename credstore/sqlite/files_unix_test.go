//go:build unix

package sqlite

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/alknet/vault/credstore/internal/backend"
)

const nobody = 65534

// unprivileged makes file modes bind for the rest of a test, even if it is run by root.
func unprivileged(t *testing.T) {
	if os.Geteuid() != 0 {
		return
	}
	useSharedTempDir(t)
	if err := syscall.Seteuid(nobody); err != nil {
		t.Skipf("root cannot act as another user here: %v", err)
	}
	t.Cleanup(func() { fixture{T: t}.ok(syscall.Seteuid(0)) })
}

// useSharedTempDir keeps t.TempDir out of a folder that only root may use.
func useSharedTempDir(t *testing.T) {
	t.Setenv("GOTMPDIR", "/tmp")
	t.Setenv("TMPDIR", "/tmp")
}

func needRoot(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("only root can give a file away")
	}
}

// chmod sets a mode until the test ends.
func (f fixture) chmod(path string, mode fs.FileMode) {
	f.Helper()
	before := f.stat(path).Mode()
	f.ok(os.Chmod(path, mode))
	f.Cleanup(func() { _ = os.Chmod(path, before) })
}

func (f fixture) hasMode(want fs.FileMode, paths ...string) {
	f.Helper()
	for _, path := range paths {
		if mode := f.stat(path).Mode().Perm(); mode != want {
			f.Errorf("%s has mode %v, want %v", path, mode, want)
		}
	}
}

func withSideFiles(path string) []string { return []string{path, path + "-wal", path + "-shm"} }

func TestANewStoreIsPrivateWhateverTheUmask(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0))
	dir := t.TempDir()
	f := open(t, dir+"/a/b/vault.db")
	f.ok(f.create())
	f.hasMode(0o700, dir+"/a", dir+"/a/b")
	f.hasMode(0o600, withSideFiles(f.db.path)...)
}

func TestCreateTakesAwayEachRightOfOthers(t *testing.T) {
	for _, mode := range []fs.FileMode{0o640, 0o620, 0o610, 0o604, 0o602, 0o601} {
		f := open(t, filepath.Join(t.TempDir(), "vault.db"))
		f.ok(os.WriteFile(f.db.path, nil, 0o600))
		f.chmod(f.db.path, mode)
		// This connection keeps side files there, which have the same mode.
		f.exec("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL; SELECT * FROM sqlite_schema")
		f.ok(f.create())
		f.hasMode(0o600, withSideFiles(f.db.path)...)

		// Once it is a store, its mode is its owner's choice.
		f.chmod(f.db.path, mode)
		f.ok(f.create())
		f.hasMode(mode, f.db.path)
	}
}

func TestCreateRefusesAnotherUsersEmptyFile(t *testing.T) {
	needRoot(t)
	useSharedTempDir(t)
	f := open(t, filepath.Join(t.TempDir(), "vault.db"))
	f.ok(os.WriteFile(f.db.path, nil, 0o600))
	dir := filepath.Dir(f.db.path)
	for _, path := range []string{f.db.path, dir, filepath.Dir(dir)} {
		f.chmod(path, 0o777)
	}
	unprivileged(t)
	f.says(f.create(), "cannot be made private")
}

func TestCreateRefusesWhatIsNoFile(t *testing.T) {
	f, dir := fixture{T: t}, t.TempDir()
	f.ok(os.Symlink("absent", dir+"/dangling"))
	f.ok(os.Symlink("dangling", dir+"/chain"))
	f.ok(os.Symlink("loop", dir+"/loop"))
	f.ok(syscall.Mkfifo(dir+"/pipe", 0o644))
	for path, words := range map[string]string{
		"dangling": "link to absent", "dangling/a/v.db": "link to absent", "chain": "link to dangling",
		"loop": "symbolic links", "pipe": "not a regular file", ".": "not a regular file", "pipe/v.db": "not a directory",
	} {
		err := open(t, filepath.Join(dir, path)).create()
		f.says(err, words)
		if errors.Is(err, backend.ErrNoStore) || errors.Is(err, fs.ErrExist) {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestEachPathToAStoreHasOneLocation(t *testing.T) {
	f := fixture{T: t}
	dir, err := filepath.EvalSymlinks(t.TempDir())
	f.ok(err)
	f.ok(os.MkdirAll(dir+"/real/inner", 0o700))
	f.ok(os.Symlink("real/inner", dir+"/link"))
	f.ok(os.Symlink("real/v.db", dir+"/alias.db"))
	f.ok(open(t, dir+"/real/v.db").create())
	for _, c := range []struct{ from, path string }{
		{dir, "link/../v.db"}, {"/", dir + "/link/.././v.db"}, {dir + "/link", "../v.db"}, {dir, "absent/../real/v.db"}, {dir, "alias.db"},
	} {
		t.Chdir(c.from)
		f = open(t, c.path)
		f.holds("first")
		if got := f.db.Location(); got != dir+"/real/v.db" {
			t.Errorf("%s from %s is at %s", c.path, c.from, got)
		}
	}
	// Messages name a store as its user did.
	if name := open(t, dir+"/link/v.db").db.String(); name != dir+"/link/v.db" {
		t.Errorf("the name is %s", name)
	}
}

func TestSideFilesGetAGroupThatMayRead(t *testing.T) {
	needRoot(t)
	for mode, shared := range map[fs.FileMode]bool{0o640: true, 0o624: false} {
		f := created(t)
		f.ok(os.Chown(f.db.path, -1, nobody))
		f.chmod(f.db.path, mode)
		f.ok(f.write("second"))
		for _, path := range withSideFiles(f.db.path)[1:] {
			if group := f.stat(path).Sys().(*syscall.Stat_t).Gid; (group == nobody) != shared {
				t.Errorf("beside a store with mode %v, %s has group %d", mode, path, group)
			}
		}
	}
}

func TestTheFolderOrFileAtFaultIsNamed(t *testing.T) {
	unprivileged(t)
	t.Run("a folder that cannot be entered", func(t *testing.T) {
		f := atRest(t)
		outer := filepath.Dir(filepath.Dir(f.db.path))
		f.chmod(outer, 0o600)
		err := f.write("second")
		f.is(err, fs.ErrPermission)
		f.says(err, "may not enter the folder "+outer+",")
	})
	t.Run("a folder that cannot be written", func(t *testing.T) {
		f := atRest(t)
		dir := filepath.Dir(f.db.Location())
		f.chmod(dir, 0o500)
		f.says(f.write("second"), "may not write the folder "+dir+",")
		f.holds("first")
		f.is(open(t, dir+"/new.db").create(), fs.ErrPermission)
	})
	t.Run("a side file", func(t *testing.T) {
		f := atRest(t)
		f.ok(os.WriteFile(f.db.path+"-shm", make([]byte, 32<<10), 0o400))
		f.says(f.write("second"), "may not write "+f.db.Location()+"-shm:")
		f.holds("first")
	})
	t.Run("neither", func(t *testing.T) {
		f := atRest(t)
		f.ok(os.Mkdir(f.db.path+"-wal", 0o700))
		if err := f.write("second"); err == nil || strings.Contains(err.Error(), "may not write") {
			t.Errorf("got %v", err)
		}
	})
}

func TestCreateRefusesASideFileThatItCannotExamine(t *testing.T) {
	f := open(t, filepath.Join(t.TempDir(), "vault.db"))
	f.ok(os.WriteFile(f.db.path, nil, 0o600))
	f.ok(os.Symlink("vault.db-shm", f.db.path+"-shm"))
	f.says(f.create(), "cannot be made private")
}
