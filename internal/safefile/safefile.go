// Package safefile writes files so that a crash or a full disk leaves either the
// whole new content, synced, or what was there before.
package safefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"

	"github.com/alknet/vault/internal/busyfile"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/internal/secretlike"
)

// Tests replace these calls, to watch them and to make them fail.
var (
	fsync = (*os.File).Sync
	link  = os.Link
)

// Draft is a private temporary file beside the one that it will become.
type Draft struct {
	*os.File
	path string
}

// Begin starts a draft for path, and makes any missing folders for the owner
// alone. Defer Discard.
func Begin(path string) (*Draft, error) {
	if secretlike.Surely(path) {
		return nil, input.Errorf("the path of a file is meant, and what was given is a phrase or key")
	}
	if err := mkdirAll(filepath.Dir(path)); err != nil {
		return nil, err
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".alknet-*.tmp")
	if err != nil {
		return nil, err
	}
	return &Draft{f, path}, nil
}

// Discard removes what is left of the draft.
func (d *Draft) Discard() {
	_ = d.Close()
	_ = Remove(d.Name())
}

// Create gives the draft its name, or fails with [fs.ErrExist].
func (d *Draft) Create() error {
	if err := errors.Join(fsync(d.File), d.Close()); err != nil {
		return err
	}
	return Move(d.Name(), d.path)
}

// Replace puts the draft in the place of the file that old describes, with its
// mode and owner. It fails if that file has changed since.
func (d *Draft) Replace(old fs.FileInfo) error {
	if err := errors.Join(copyOwner(d.File, old), d.Chmod(old.Mode()), fsync(d.File), d.Close()); err != nil {
		return err
	}
	now, err := os.Lstat(d.path)
	if err != nil {
		return err
	}
	if !os.SameFile(old, now) || now.Size() != old.Size() || !now.ModTime().Equal(old.ModTime()) {
		return fmt.Errorf("%s was changed by another program meanwhile: try again", d.path)
	}
	if err := rename(d.Name(), d.path); err != nil {
		return err
	}
	return syncDir(filepath.Dir(d.path))
}

// Resolve follows the links to an existing regular file, so that replacing it
// keeps them.
func Resolve(path string) (target string, info fs.FileInfo, err error) {
	if info, err = os.Stat(path); err != nil {
		return "", nil, err
	}
	if !info.Mode().IsRegular() {
		return "", nil, fmt.Errorf("%s is not a regular file", path)
	}
	target, err = filepath.EvalSymlinks(path)
	return target, info, err
}

// Create writes a new file, and never replaces one.
func Create(path string, content []byte) error { return write(path, content, (*Draft).Create) }

// Replace rewrites the file that [Resolve] described.
func Replace(target string, old fs.FileInfo, content []byte) error {
	return write(target, content, func(d *Draft) error { return d.Replace(old) })
}

func write(path string, content []byte, commit func(*Draft) error) error {
	d, err := Begin(path)
	if err != nil {
		return err
	}
	defer d.Discard()
	if _, err := d.Write(content); err != nil {
		return err
	}
	return commit(d)
}

// Move renames a file durably, or fails with [fs.ErrExist] if to exists.
func Move(from, to string) error {
	if err := mkdirAll(filepath.Dir(to)); err != nil {
		return err
	}
	// Unlike a rename, a link cannot replace a file that appears at the last moment.
	linked := busyfile.Retry(func() error { return link(from, to) }) == nil
	if !linked {
		if _, err := os.Lstat(to); err == nil {
			return fmt.Errorf("%s: %w", to, fs.ErrExist)
		}
		if err := rename(from, to); err != nil { // some file systems have no links
			return err
		}
	}
	if err := syncDir(filepath.Dir(to)); err != nil || !linked {
		return err
	}
	return Remove(from)
}

// Remove is [os.Remove] that waits for a busy file.
func Remove(path string) error { return busyfile.Retry(func() error { return os.Remove(path) }) }

func rename(from, to string) error {
	return busyfile.Retry(func() error { return os.Rename(from, to) })
}

// Sync flushes a file that another program wrote, and its name.
func Sync(path string) error {
	if runtime.GOOS == "windows" {
		return nil // it would need the right to write
	}
	return errors.Join(syncPath(path), syncDir(filepath.Dir(path)))
}

// mkdirAll also syncs each new folder's name, without which its files could vanish.
func mkdirAll(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || dir == filepath.Dir(dir) {
		return err
	}
	if err := mkdirAll(filepath.Dir(dir)); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDir(filepath.Dir(dir))
}

func syncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // folders cannot be synced there
	}
	return syncPath(dir)
}

func syncPath(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(SyncOpen(f), f.Close())
}

// SyncOpen flushes an open file, on any file system that has something to flush.
func SyncOpen(f *os.File) error {
	err := fsync(f)
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EROFS) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
