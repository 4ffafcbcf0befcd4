// Package backend is the interface between credstore's rules and its databases.
// A backend stores opaque rows in transactions, and knows nothing of keys.
package backend

import (
	"context"
	"errors"
	"math"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/record"
)

// ErrNoStore means that the database does not exist, or has no store's tables.
var ErrNoStore = errors.New("no such store")

// ErrOutcomeUnknown means that a commit was sent and never confirmed, so the change
// may or may not have been stored.
var ErrOutcomeUnknown = errors.New("the outcome is unknown, so check the audit log for the change before you repeat it")

// ErrDenied means that the database's user may not read a table. The transaction
// cannot be used after this error.
var ErrDenied = errors.New("permission denied")

// Long results are read in pages. A page has at most PageRows rows. A page from
// Records also ends with the record that brings the size of its envelopes to
// PageBytes.
const (
	PageRows  = 4096
	PageBytes = 2 << 20
)

// Start is lower than any record's ID and any audit entry's number. Pass it to get the
// first page.
const Start = math.MinInt64

// DB is a database that holds one store, or can hold one. A transaction commits if its
// function returns nil, and the change is on the disk before the call returns. If the
// function returns an error, nothing is stored.
type DB interface {
	// ReadTx calls read in a transaction that sees one snapshot. It needs no right to
	// write. If it could take no lock and finds that the data changed meanwhile, it
	// may call read again.
	ReadTx(ctx context.Context, read func(Reader) error) error
	// Get reads the state and a name's current record from one snapshot. The record is
	// nil if there is none. Get is faster than doing the same in ReadTx.
	Get(ctx context.Context, name string) (State, *Record, error)
	// WriteTx calls write in a transaction that holds the writers' lock. No other
	// WriteTx or Create runs meanwhile, in any process.
	WriteTx(ctx context.Context, write func(Writer) error) error
	// Create is like WriteTx, but first makes the tables if there are none. It passes
	// fresh as true if it has made them.
	Create(ctx context.Context, write func(w Writer, fresh bool) error) error
	// Scrub removes what is left of replaced rows, as far as the database can.
	Scrub(context.Context, Effort) error
	// String names the database, without any password.
	String() string
	// Location says where the store is, so that it can be told from a copy elsewhere.
	// It is complete only after the store has been read.
	Location() string
	Close() error
}

// Effort is how hard a scrub tries.
type Effort int

// These are the efforts, from the least to the greatest.
const (
	// NoScrub means that no scrub is needed. It is never passed to Scrub.
	NoScrub Effort = iota
	// Light removes the replaced rows themselves, unless that would mean waiting for
	// other programs.
	Light
	// Quick is like Light, but in a small store it also removes stray copies of those
	// rows, by rewriting the store.
	Quick
	// Asked removes the rows and their stray copies from a store of any size, but
	// waits only a few seconds for other programs. It is for when the user has asked
	// for values to be destroyed.
	Asked
	// Thorough is like Asked, but waits for other programs as long as a write would.
	Thorough
)

// Table is one of the two tables of sealed values.
type Table string

// Current holds each name's current value. Earlier exists only in format 2, and may
// hold several values of one name.
const (
	Current Table = "alknet_records"
	Earlier Table = "alknet_history"
)

// TableReader reads a table within a transaction.
type TableReader interface {
	// Names returns the distinct names that start with prefix, in byte order.
	Names(prefix string) ([]string, error)
	// Lookup returns the records of the given names, in any order.
	Lookup(names []string) ([]Record, error)
	// Between returns, in order, a page of the records whose names are at least first
	// and less than end. The page may be short even if more follow; only an empty page
	// means that there are no more.
	Between(first, end string) ([]Record, error)
	// Stubs returns the same records as Lookup, but without their envelopes.
	Stubs(names []string) ([]Record, error)
	// Load returns the records with these IDs, in any order.
	Load(ids []int64) ([]Record, error)
	// Records returns a page of up to limit records whose IDs are above after, in the
	// order of their IDs. If except is not nil, it leaves out the records that are
	// under that key.
	Records(after int64, except *Key, limit int) ([]Record, error)
	// LastID returns the highest ID, or Start if there is no record.
	LastID() (int64, error)
	// Counts returns how many records are under each key.
	Counts() (map[Key]int, error)
}

// TableWriter reads and writes a table within a transaction.
type TableWriter interface {
	TableReader
	// Put inserts records. In the Current table, each replaces any record that has the
	// same name, and no two of them may have the same name.
	Put([]Record) error
	// Swap replaces each record that still has its old tag, and returns how many it
	// replaced. It leaves alone a record that someone has changed meanwhile.
	Swap([]Swap) (int, error)
	// Remove deletes the records with these IDs.
	Remove(ids []int64) error
}

// Reader reads within a transaction. The methods that it has from TableReader work on
// the Current table; call Read for another.
type Reader interface {
	TableReader
	Read(Table) TableReader
	// State returns the state row, or the zero value if it is missing.
	State() (State, error)
	// StateAndNames returns what State and Names would, in one round trip to a server.
	StateAndNames(prefix string) (State, []string, error)
	// IsStandby reports whether the database is a replica, which may lag behind its
	// primary. That is known only after something has been read.
	IsStandby() bool
	// HasEarlier reports whether there is an earlier value, in a store of any format.
	HasEarlier() (bool, error)
	// Last announces that the next call is the last one in a ReadTx. A backend can
	// then end the transaction in the same round trip.
	Last()
	// Audit returns a page of the entries numbered above after, in order.
	Audit(after int64) ([]Entry, error)
	// Entries returns those of the numbered entries that exist, in any order.
	Entries(seqs []int64) ([]Entry, error)
	// NextNames returns the first part of a list of names that comes after the part
	// with these numbers, or nil if there is none. It needs format 2.
	NextNames(seq, part int64) (*Names, error)
	// View returns the parts of a grant's view, in order. In format 1 there are none.
	// So that a forged view cannot use up the memory, it returns at most ViewParts
	// parts, and cuts each off one byte past ViewPartBytes.
	View(name string) ([][]byte, error)
	// ViewNames returns the distinct names of the views. It needs format 2.
	ViewNames() ([]string, error)
}

// Writer reads and writes within a transaction. The methods that it has from
// TableWriter work on the Current table; call Write for another.
type Writer interface {
	Reader
	TableWriter
	Write(Table) TableWriter
	PutState(State) error
	Append([]Entry) error
	// Clear removes the log's entries and the current records.
	Clear() error
	AppendNames(Names) error
	AppendView(ViewPart) error
	RemoveView(name string) error
	// ResetFormat2 leaves no rows in the tables that format 2 adds. If needed is true,
	// those tables exist afterwards, and whoever may use the records may use them too.
	ResetFormat2(needed bool) error
}

// State is the state row.
type State struct {
	Body, Tag []byte
}

// These rows are defined by the packages for their stored formats.
type (
	// Key says which phrase and key version a record is under.
	Key = record.Key
	// Record is a current or earlier value.
	Record = record.Record
	// Entry is a row of the audit log.
	Entry = auditlog.Row
	// Names is one part of the list of names that an audit entry touched.
	Names = auditlog.Part
)

// A Swap replaces the record with the same ID, provided that its tag is still OldTag.
type Swap struct {
	Record
	OldTag []byte
}

// A grant's view is stored in at most ViewParts rows of at most ViewPartBytes each. A
// part of that size fits in one request to a server, and in one line of a backup.
const (
	ViewPartBytes = 256 << 10
	ViewParts     = 400
)

// ViewPart is one part of a grant's view.
type ViewPart struct {
	Name string
	Part int64
	Body []byte
}

// Handle wraps a DB so that a program can pass it from a backend's package to
// credstore, without the DB interface becoming public.
type Handle struct{ db DB }

// Wrap returns a handle to db.
func Wrap(db DB) *Handle { return &Handle{db} }

// Unwrap returns the database behind h.
func Unwrap(h *Handle) DB { return h.db }

// String names the database, without any password.
func (h *Handle) String() string { return h.db.String() }

// Location says where the store is, so that it can be told from a copy elsewhere. For
// SQLite that is the file's path, with symbolic links resolved. For PostgreSQL it is
// the host, port, database and schema, which are known only after the store has been
// read.
func (h *Handle) Location() string { return h.db.Location() }

// Close releases the database's connections.
func (h *Handle) Close() error { return h.db.Close() }
