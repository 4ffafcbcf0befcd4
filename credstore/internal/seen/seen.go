// Package seen keeps the latest checkpoint that was seen of each store.
//
// A checkpoint is an empty file whose name says it all. So programs that run at
// once cannot tear or overwrite each other's, and the highest counts. Nothing is
// synced: a crash can only leave an earlier checkpoint, or none.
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

// A Mark is a checkpoint, and a digest of the grants at that point. The zero
// value stands for a store that has not been seen.
type Mark struct {
	auditlog.Head
	Grants []byte
}

// A Store is one store's marks in a folder.
type Store struct{ folder, prefix string }

// In returns the marks of the store that has an ID at a location. A restored copy
// has the same ID, and is another store.
func In(folder, id, location string) Store {
	sum := sha256.Sum256([]byte(location))
	return Store{folder, id + "." + hex.EncodeToString(sum[:8]) + "."}
}

func (s Store) path(m Mark) string {
	return filepath.Join(s.folder, fmt.Sprintf("%s%d.%x.%x", s.prefix, m.Seq, m.Hash, m.Grants))
}

func (s Store) all() (marks []Mark) {
	entries, _ := os.ReadDir(s.folder) // what cannot be read is not remembered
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

// Recall returns the latest mark. It reports false if the folder cannot be
// written, since a mark there could never be replaced.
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

// Remember adds a mark, and removes the earlier ones.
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

// Forget removes every mark.
func (s Store) Forget() error {
	for _, m := range s.all() {
		if err := os.Remove(s.path(m)); err != nil && !errors.Is(err, fs.ErrNotExist) && writable(s.folder) {
			return err
		}
	}
	return nil
}
