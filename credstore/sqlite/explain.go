package sqlite

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// checkWritable refuses a file that this user may not write. It must be called before
// SQLite opens the file. SQLite would open it for reading instead, and leave behind
// read-only side files, which would block writes even after the file's mode was
// mended.
func (d *db) checkWritable() error {
	if denied(d.path) {
		return fmt.Errorf("%s is read-only for this user: %w", d.path, fs.ErrPermission)
	}
	return nil
}

// closedFolder returns an error that names the folder, on the way to path, that this
// user may not enter.
func closedFolder(path string) error {
	dir := filepath.Dir(path)
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(dir); err == nil {
			break
		}
		dir = filepath.Dir(dir)
	}
	return fmt.Errorf("%w: this user may not enter the folder %s, which holds the store", fs.ErrPermission, dir)
}

// explain adds to an error of SQLite's the name of the file or folder that is at
// fault, which SQLite does not give.
func (d *db) explain(err error) error {
	switch errorCode(err) {
	case sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN:
		return d.nameUnwritable(err)
	case sqlite3.SQLITE_FULL:
		return fmt.Errorf("%w: there is no room in %s, or else in the temporary folder %s (set SQLITE_TMPDIR to use another)",
			err, filepath.Dir(d.files().main), tempDir())
	}
	return err
}

func (d *db) nameUnwritable(err error) error {
	f := d.files()
	sides := slices.DeleteFunc([]string{f.wal, f.shm}, func(path string) bool { return !denied(path) })
	if len(sides) > 0 {
		return fmt.Errorf("%w: this user may not write %s: give the side files the same owner, group and mode as the store, and never delete a -wal file that is not empty",
			err, strings.Join(sides, " and "))
	}
	if dir := filepath.Dir(f.main); denied(dir) {
		return fmt.Errorf("%w: this user may not write the folder %s, where SQLite keeps its side files", err, dir)
	}
	return err
}

// lacksRoom reports whether err may come from a temporary folder that is full,
// over a quota or missing.
func lacksRoom(err error) bool {
	e, ok := errors.AsType[*sqlite.Error](err)
	codes := []int{sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_GETTEMPPATH, sqlite3.SQLITE_CANTOPEN}
	return ok && slices.Contains(codes, e.Code())
}

// tempDir returns the folder that SQLite chooses for temporary files.
func tempDir() string {
	if runtime.GOOS == "windows" {
		return os.TempDir()
	}
	for _, dir := range []string{os.Getenv("SQLITE_TMPDIR"), os.Getenv("TMPDIR"), "/var/tmp", "/usr/tmp", "/tmp"} {
		info, err := os.Stat(dir)
		if err == nil && info.IsDir() && !denied(dir) {
			return dir
		}
	}
	return "."
}
