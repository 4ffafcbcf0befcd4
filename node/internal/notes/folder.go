package notes

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/alknet/vault/internal/busyfile"
	"github.com/alknet/vault/internal/safefile"
)

func (n Note) fileName() string {
	return strings.TrimRight(strings.Join([]string{n.phrase, string(n.kind), n.store, n.detail}, "."), ".")
}

// Folder is where a home's notes are.
type Folder string

// Read returns all the notes, in the order of their phrases. A folder that does
// not exist has none.
func (f Folder) Read() (List, error) {
	entries, err := os.ReadDir(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var list List
	for _, entry := range entries {
		var fields [4]string
		if copy(fields[:], strings.Split(entry.Name(), ".")) >= 2 && fields[0] != "" {
			list = append(list, Note{fields[0], kind(fields[1]), fields[2], fields[3]})
		}
	}
	return list, err
}

// Write makes a note's file and syncs it. It does nothing if the file is there.
func (f Folder) Write(n Note) error {
	err := safefile.Create(filepath.Join(string(f), n.fileName()), nil)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// Remove removes a note's file, if it is there. It does not sync, so a crash may bring the
// note back.
func (f Folder) Remove(n Note) error {
	err := safefile.Remove(filepath.Join(string(f), n.fileName()))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// ErrLocked means that another process holds the folder's lock.
var ErrLocked = errors.New("another init is running in this home")

// Lock takes the lock that an init holds while it runs, or fails with [ErrLocked]. The
// lock lasts until release is called or the process ends.
func (f Folder) Lock() (release func(), err error) {
	path := filepath.Join(string(f), "lock")
	if err := safefile.Create(path, nil); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	file, err := busyfile.Open(path, os.O_RDWR)
	if err != nil {
		return nil, err
	}
	release = func() { _ = file.Close() }
	if heldElsewhere(file) {
		release()
		return nil, ErrLocked
	}
	return release, nil
}
