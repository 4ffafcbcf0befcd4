// Package seen remembers, for each store, the latest entry of its log that this
// machine has seen. A store whose log no longer has that entry has been rolled back.
//
// Each mark is an empty file, with all of its data in the file's name. Programs that
// run at the same time therefore cannot damage or overwrite each other's marks, and
// the one with the highest number counts. Nothing is synced to the disk: at worst, a
// crash leaves an earlier mark, or none.
package seen

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/alknet/vault/credstore/internal/auditlog"
)

// A Mark is the head of a store's log, with a digest of the grants that the store had
// at that point. The zero value means that the store has not been seen.
type Mark struct {
	auditlog.Head
	Grants []byte
}

// A Store gives access to the marks of one store, in a folder that may also hold those
// of others.
type Store struct{ folder, prefix string }

// In returns the marks, kept in folder, of the store with this ID at this location.
// The location matters because a copy that is restored elsewhere has the same ID, but
// goes its own way.
func In(folder, id, location string) Store {
	sum := sha256.Sum256([]byte(location))
	return Store{folder, id + "." + hex.EncodeToString(sum[:8]) + "."}
}

func (s Store) path(m Mark) string {
	return filepath.Join(s.folder, fmt.Sprintf("%s%d.%x.%x", s.prefix, m.Seq, m.Hash, m.Grants))
}

func (s Store) all() (marks []Mark) {
	entries, _ := os.ReadDir(s.folder) // a folder that cannot be read counts as empty
	for _, entry := range entries {
		if rest, ok := strings.CutPrefix(entry.Name(), s.prefix); ok {
			var m Mark
			if _, err := fmt.Sscanf(rest, "%d.%x.%x", &m.Seq, &m.Hash, &m.Grants); err == nil {
				marks = append(marks, m)
			}
		}
	}
	return marks
}

// Recall returns the latest mark, and makes the folder if it is missing. If the folder
// cannot be written, it reports that the marks are not usable, because a mark there
// could never be updated or removed.
func (s Store) Recall() (latest Mark, usable bool) {
	if !writable(s.folder) && (os.MkdirAll(s.folder, 0o700) != nil || !writable(s.folder)) {
		return Mark{}, false
	}
	for _, m := range s.all() {
		if m.Seq > latest.Seq {
			latest = m
		}
	}
	return latest, true
}

// Remember adds a mark, and removes the earlier ones. If it cannot add the mark, it
// keeps those.
func (s Store) Remember(latest Mark) {
	if os.WriteFile(s.path(latest), nil, 0o600) != nil {
		return
	}
	for _, m := range s.all() {
		if m.Seq < latest.Seq {
			_ = os.Remove(s.path(m)) // one that stays does no harm
		}
	}
}

// Forget removes all of this store's marks.
func (s Store) Forget() error {
	for _, m := range s.all() {
		if err := os.Remove(s.path(m)); err != nil && !errors.Is(err, fs.ErrNotExist) && writable(s.folder) {
			return err
		}
	}
	return nil
}
