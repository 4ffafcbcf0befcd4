// Package notes keeps what a home has learned about phrases, so that a rekey
// goes by facts and not by which files happen to be there.
//
// A note is an empty file whose name says it all. Notes are thus made and
// removed whole, and racing commands cannot overwrite each other's.
package notes

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/alknet/vault/internal/busyfile"
	"github.com/alknet/vault/internal/safefile"
)

// Fact is what a note says about its phrase.
type Fact string

// The facts.
const (
	// Serves: the store has had the phrase.
	Serves Fact = "serves"
	// Replaced: the store has moved on from it.
	Replaced Fact = "replaced"
	// First: it was made for a new store, by an init that has not finished.
	First Fact = "first"
	// Made: it was made to follow From, by a run that has not finished.
	Made Fact = "made"
	// Fresh: that run asked for a fresh phrase.
	Fresh Fact = "fresh"
	// Prepared: it was made and shown, to follow From once every node has it.
	Prepared Fact = "prepared"
	// Added: it was handed to this home while the store was under From, or to join it.
	Added Fact = "added"
	// Own: this home activated it with no sign that other nodes take part.
	Own Fact = "own"
	// At: it was active in, or meant for, the store at one place. A restored copy
	// has the same ID at another. From is a digest of the place.
	At Fact = "at"
)

// Note is one fact. Phrase and From are fingerprints, and Store is a store's ID.
type Note struct {
	Phrase      string
	Fact        Fact
	Store, From string
}

func (n Note) name() string {
	return strings.TrimRight(strings.Join([]string{n.Phrase, string(n.Fact), n.Store, n.From}, "."), ".")
}

// matches treats the empty fields of pattern as wildcards.
func (n Note) matches(pattern Note) bool {
	fits := func(got, want string) bool { return want == "" || got == want }
	return fits(n.Phrase, pattern.Phrase) && fits(string(n.Fact), string(pattern.Fact)) &&
		fits(n.Store, pattern.Store) && fits(n.From, pattern.From)
}

// List is a set of notes. The empty fields of a pattern match anything.
type List []Note

// Has reports whether a note matches.
func (l List) Has(pattern Note) bool {
	return slices.ContainsFunc(l, func(n Note) bool { return n.matches(pattern) })
}

// Matching returns the notes that match.
func (l List) Matching(pattern Note) List {
	return slices.DeleteFunc(slices.Clone(l), func(n Note) bool { return !n.matches(pattern) })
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
			list = append(list, Note{fields[0], Fact(fields[1]), fields[2], fields[3]})
		}
	}
	return list, err
}

// Write stores a note durably, unless it is there.
func (f Folder) Write(n Note) error {
	err := safefile.Create(filepath.Join(string(f), n.name()), nil)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// Remove forgets a note, if it is there. A crash may bring it back.
func (f Folder) Remove(n Note) error {
	err := safefile.Remove(filepath.Join(string(f), n.name()))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// ErrLocked means that another process holds the folder's lock.
var ErrLocked = errors.New("another init is running in this home")

// Lock keeps other callers out until release is called or the process ends.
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
