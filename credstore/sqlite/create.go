package sqlite

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/alknet/vault/credstore/internal/backend"
)

const schema = `
CREATE TABLE alknet_state (
	id   INTEGER PRIMARY KEY CHECK (id = 1),
	body TEXT NOT NULL,
	tag  BLOB NOT NULL
) STRICT;
CREATE TABLE alknet_records (
	id          INTEGER PRIMARY KEY,
	name        TEXT NOT NULL UNIQUE,
	generation  INTEGER NOT NULL,
	key_version INTEGER NOT NULL,
	tag         BLOB NOT NULL,
	envelope    TEXT NOT NULL
) STRICT;
CREATE TABLE alknet_audit (
	seq  INTEGER PRIMARY KEY,
	body TEXT NOT NULL,
	hash BLOB NOT NULL
) STRICT`

// creating is held for writing while this process makes a store's file, and for
// reading before it uses one. On Unix, closing any descriptor of a file drops all of
// the process's locks on it. So SQLite must not lock a new file until the descriptor
// that made it has been closed.
var creating sync.RWMutex

// checkExists returns an error if the file is missing, or is in a folder that this user
// may not enter. SQLite would give the same vague error for both.
func (d *db) checkExists() error {
	creating.RLock()
	defer creating.RUnlock()
	_, err := os.Stat(d.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return d.noStore()
	case errors.Is(err, fs.ErrPermission):
		return closedFolder(d.path)
	}
	return nil
}

// createFile makes an empty file and its folders, for the owner alone, and reports
// whether the file was there already. SQLite gives its side files the mode of this
// one.
func (d *db) createFile() (existed bool, err error) {
	creating.Lock()
	defer creating.Unlock()
	if err := checkLinks(d.path); err != nil {
		return false, err
	}
	if err := os.MkdirAll(filepath.Dir(d.path), 0o700); err != nil {
		return false, err
	}
	f, err := os.OpenFile(d.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		return false, f.Close()
	}
	if !errors.Is(err, fs.ErrExist) {
		return false, err
	}
	info, err := os.Stat(d.path)
	if err == nil && !info.Mode().IsRegular() {
		return true, fmt.Errorf("%s is not a regular file", d.path)
	}
	return true, err
}

// makePrivate takes away other users' rights to a file that was there before and is
// about to become a store, and to its side files.
func (d *db) makePrivate() error {
	if runtime.GOOS == "windows" {
		return nil // a mode means nothing there, and setting one fails while another program has the file
	}
	for _, path := range d.files().all() {
		info, err := os.Stat(path)
		if err == nil && info.Mode()&0o077 != 0 {
			err = os.Chmod(path, 0o600)
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("the store cannot be made private: %w", err)
		}
	}
	return nil
}

func (d *db) Create(ctx context.Context, write func(backend.Writer, bool) error) error {
	existed, err := d.createFile()
	if err != nil {
		return err
	}
	if err := d.checkWritable(); err != nil {
		return err
	}
	probe, err := d.begin(ctx, d.pool, "BEGIN")
	if err != nil {
		return d.explain(err)
	}
	probe.end()
	if probe.hasTables && !probe.hasStore {
		return fmt.Errorf("%s is a SQLite database that has other tables and no store", d.path)
	}
	if existed && !probe.hasStore {
		if err := d.makePrivate(); err != nil {
			return err
		}
	}
	err = d.retry(ctx, func() error {
		// Pages of 16 KiB make a sweep about a quarter faster than the default.
		_, err := d.pool.ExecContext(ctx, "PRAGMA page_size = 16384; PRAGMA journal_mode = WAL")
		return err
	})
	if err != nil {
		return d.explain(fmt.Errorf("%s: %w", d.path, err))
	}
	return d.write(ctx, func(t *tx) error {
		if !t.hasStore {
			if err := t.exec(schema); err != nil {
				return err
			}
		}
		return write(t, !t.hasStore)
	})
}
