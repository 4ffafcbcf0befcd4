// Package safefile writes files so that a crash or a full disk leaves either the whole new
// content or what was there before. When a call returns nil, the content is on the disk.
// New files and folders are private to their owner.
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

// Draft is a temporary file that only its owner can read. It lies in the same folder as
// the file that it will become.
type Draft struct {
	*os.File
	path string
}

// Begin starts a draft that is to become the file at path, and makes any missing folders.
// The caller writes to it, calls Create or Replace, and in any case calls Discard.
func Begin(path string) (*Draft, error) {
	if secretlike.Surely(path) {
		return nil, input.Errorf("the path of a file is meant, but what was given looks like a phrase or key")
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

// Discard closes and removes the draft. It does nothing after a successful Create or
// Replace.
func (d *Draft) Discard() {
	_ = d.Close()
	_ = Remove(d.Name())
}

// Create syncs the draft and moves it to its path. If a file is there, it fails with
// [fs.ErrExist].
func (d *Draft) Create() error {
	if err := errors.Join(fsync(d.File), d.Close()); err != nil {
		return err
	}
	return Move(d.Name(), d.path)
}

// Replace syncs the draft and puts it in the place of the file that old describes. The
// draft gets that file's mode and owner. Replace fails if the file has changed since old
// was taken.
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

// Resolve follows any symbolic links from path to a regular file, and returns that file's
// path and description for [Replace]. Replacing the target leaves the links as they are.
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

// Replace gives new content to the file that [Resolve] described, as [Draft.Replace] does.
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

// Move renames a file and syncs its new name. If to exists, it fails with [fs.ErrExist].
func Move(from, to string) error {
	if err := mkdirAll(filepath.Dir(to)); err != nil {
		return err
	}
	// A rename would replace a file that appears at the last moment, but a hard link
	// fails. So Move renames only on a file system that has no hard links.
	linked := busyfile.Retry(func() error { return link(from, to) }) == nil
	if !linked {
		if _, err := os.Lstat(to); err == nil {
			return fmt.Errorf("%s: %w", to, fs.ErrExist)
		}
		if err := rename(from, to); err != nil {
			return err
		}
	}
	if err := syncDir(filepath.Dir(to)); err != nil || !linked {
		return err
	}
	return Remove(from)
}

// Remove removes a file. On Windows it waits a moment if another program has the file
// open.
func Remove(path string) error { return busyfile.Retry(func() error { return os.Remove(path) }) }

func rename(from, to string) error {
	return busyfile.Retry(func() error { return os.Rename(from, to) })
}

// Sync makes sure that a file which another program wrote is on the disk, and its name
// too.
func Sync(path string) error {
	if runtime.GOOS == "windows" {
		return nil // Windows syncs a file only if it is opened for writing
	}
	return errors.Join(syncPath(path), syncDir(filepath.Dir(path)))
}

// mkdirAll makes a folder and its missing parents, for the owner alone. It syncs the name
// of each, since a crash could otherwise lose the folder with all its files.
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

// SyncOpen syncs an open file. It is no error if the file system is read-only, or cannot
// sync at all.
func SyncOpen(f *os.File) error {
	err := fsync(f)
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EROFS) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
