// Package notes keeps what a home has learned about phrases: which stores have used them,
// and which store each new one is meant for. A rekey chooses its phrase by these notes, and
// not by which phrase files happen to be there.
//
// A note is an empty file whose name holds the whole fact. So a note is made or removed in
// one step, and commands that run at once cannot overwrite each other's. The names are
// listed in docs/formats.md.
//
// Everywhere in this package, a phrase is named by its fingerprint and a store by its ID. A
// restored copy of a store has the same ID as the original.
package notes

// Note is one fact about a phrase. The functions below make each kind.
type Note struct {
	phrase string
	kind   kind
	store  string
	// detail is the phrase that this one is to follow or, for the kind "at", a location.
	detail string
}

type kind string

const (
	serves   kind = "serves"
	replaced kind = "replaced"
	first    kind = "first"
	made     kind = "made"
	fresh    kind = "fresh"
	prepared kind = "prepared"
	added    kind = "added"
	own      kind = "own"
	at       kind = "at"
)

// Used says that a phrase is or was a store's active one.
func Used(phrase, store string) Note { return Note{phrase, serves, store, ""} }

// Replaced says that a store has moved on from a phrase.
func Replaced(phrase, store string) Note { return Note{phrase, replaced, store, ""} }

// Retired says that some store has used a phrase and replaced it. A file among the retired
// phrases shows that much, so these notes are never written.
func Retired(phrase string) List { return List{Used(phrase, ""), Replaced(phrase, "")} }

// MadeByInit says that an init made a phrase for a new store, and has not finished.
func MadeByInit(phrase string) Note { return Note{phrase, first, "", ""} }

// MadeByRekey says that a rekey made a phrase to follow a store's active one, and has not
// finished. Until it has, the user may not have seen the phrase.
func MadeByRekey(phrase, store, active string) Note { return Note{phrase, made, store, active} }

// MadeFresh goes with [MadeByRekey], if the user asked that rekey for a new phrase.
func MadeFresh(phrase, store, active string) Note { return Note{phrase, fresh, store, active} }

// Prepared says that a phrase was made and shown, and is to follow a store's active one
// once every node has it.
func Prepared(phrase, store, active string) Note { return Note{phrase, prepared, store, active} }

// Added says that the user handed a phrase to this home while another was active in a store.
func Added(phrase, store, active string) Note { return Note{phrase, added, store, active} }

// Joined says that the user handed a phrase to this home to join a store that has it already.
func Joined(phrase, store string) Note { return Added(phrase, store, "") }

// ActivatedAlone says that this home activated a phrase, and saw no sign of other nodes.
func ActivatedAlone(phrase, store string) Note { return Note{phrase, own, store, ""} }

// AtLocation says that a phrase was active in, or meant for, the store at one location. This
// is what tells a store from its copies. The location is a digest, so that it fits a file name.
func AtLocation(phrase, store, location string) Note { return Note{phrase, at, store, location} }
