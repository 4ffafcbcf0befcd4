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

// ErrOutcomeUnknown means that a commit was sent and never confirmed.
var ErrOutcomeUnknown = errors.New("the outcome is unknown, so check the audit log for the change before you repeat it")

// ErrDenied means that the database's user may not read a table. It ends the transaction.
var ErrDenied = errors.New("permission denied")

// A page has at most PageRows rows, and ends with the record that reaches PageBytes.
const (
	PageRows  = 4096
	PageBytes = 2 << 20
)

// Start comes before the first record ID and the first audit sequence number.
const Start = math.MinInt64

// DB is a database. A transaction commits, durably, if its function returns nil.
type DB interface {
	// ReadTx reads from one snapshot, and needs no right to write. If it finds that
	// the snapshot changed under it, it calls read again.
	ReadTx(ctx context.Context, read func(Reader) error) error
	// Get reads the state and a name's current record, or nil, from one snapshot.
	// It costs less than a ReadTx.
	Get(ctx context.Context, name string) (State, *Record, error)
	// WriteTx runs while no other WriteTx or Create does, in any process.
	WriteTx(ctx context.Context, write func(Writer) error) error
	// Create is a WriteTx that first makes the tables if there are none.
	Create(ctx context.Context, write func(w Writer, fresh bool) error) error
	// Scrub removes what is left of replaced rows, as far as the database can.
	Scrub(context.Context, Effort) error
	// String names the database, without any password.
	String() string
	// Location tells the database from a copy elsewhere, once it has been read.
	Location() string
	Close() error
}

// Effort is how hard a scrub tries.
type Effort int

// The efforts, least first.
const (
	// NoScrub is never passed to Scrub.
	NoScrub Effort = iota
	// Light removes the replaced rows themselves, if that is quick.
	Light
	// Quick also removes stray copies of them, if that is quick.
	Quick
	// Asked does both at any size, but waits only briefly for other programs.
	Asked
	// Thorough does both, however long it takes.
	Thorough
)

// Table is one of the two tables of sealed values.
type Table string

// The tables. Only format 2 has Earlier, where names repeat.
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
	// Between returns the first of the records with names from first to before end, in
	// order: up to PageRows, and none only if there is none.
	Between(first, end string) ([]Record, error)
	// Stubs is Lookup without the envelopes.
	Stubs(names []string) ([]Record, error)
	// Load returns the records with these IDs, in any order.
	Load(ids []int64) ([]Record, error)
	// Records returns a page of up to limit records with IDs above after, in ID
	// order. It leaves out those under except, unless that is nil.
	Records(after int64, except *Key, limit int) ([]Record, error)
	// LastID returns the highest ID, or Start if there is no record.
	LastID() (int64, error)
	// Counts returns how many records are under each key.
	Counts() (map[Key]int, error)
}

// TableWriter reads and writes a table within a transaction.
type TableWriter interface {
	TableReader
	// Put inserts records. On Current their names are distinct, and they replace
	// those of their names.
	Put([]Record) error
	// Swap replaces each record that still has its old tag, and counts them.
	Swap([]Swap) (int, error)
	// Remove deletes the records with these IDs.
	Remove(ids []int64) error
}

// Reader reads within a transaction. As a TableReader it is the Current table.
type Reader interface {
	TableReader
	Read(Table) TableReader
	// State returns the state row, or the zero value if it is missing.
	State() (State, error)
	// StateAndNames is State and Names in one request.
	StateAndNames(prefix string) (State, []string, error)
	// IsStandby reports whether the database is a copy that may lag, once it has been read.
	IsStandby() bool
	// HasEarlier reports whether there is an earlier value, in a store of any format.
	HasEarlier() (bool, error)
	// Last says that the next call is the last of a ReadTx, whose end can then
	// travel in the same request.
	Last()
	// Audit returns a page of the entries numbered above after, in order.
	Audit(after int64) ([]Entry, error)
	// Entries returns those of the numbered entries that exist, in any order.
	Entries(seqs []int64) ([]Entry, error)
	// NextNames returns the first part of a list of names that follows a place,
	// or nil. It needs format 2.
	NextNames(seq, part int64) (*Names, error)
	// View returns the parts of a grant's view, in order, or none in format 1. It
	// cuts off what is past the size and number that a view's parts can have.
	View(name string) ([][]byte, error)
	// ViewNames returns the distinct names of the views. It needs format 2.
	ViewNames() ([]string, error)
}

// Writer reads and writes within a transaction. As a TableWriter it is the Current table.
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
	// ResetFormat2 empties the tables that format 2 adds. If they are missing and
	// needed, it makes them, open to whoever may use the records.
	ResetFormat2(needed bool) error
}

// State is the state row.
type State struct {
	Body, Tag []byte
}

// The rows that have a stored format of their own.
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

// Swap is a record's replacement, found by its ID.
type Swap struct {
	Record
	OldTag []byte
}

// A view is kept in up to ViewParts rows of ViewPartBytes, which suit a request
// to a server and a line of a backup.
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

// Handle carries a DB through a program without showing it this interface.
type Handle struct{ db DB }

// Wrap returns a handle to db.
func Wrap(db DB) *Handle { return &Handle{db} }

// Unwrap returns the database behind h.
func Unwrap(h *Handle) DB { return h.db }

// String names the database, without any password.
func (h *Handle) String() string { return h.db.String() }

// Location tells the database from a copy of it elsewhere: it is the file with its
// links resolved, or else the host, port, database and schema. Those of a server
// are known only once the store has been read.
func (h *Handle) Location() string { return h.db.Location() }

// Close releases the database's connections.
func (h *Handle) Close() error { return h.db.Close() }
