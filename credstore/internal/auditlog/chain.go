// Package auditlog defines how a store's log is stored. The log is a hash chain of
// entries, each of which lists the names that its change touched. This package uses no
// database and no key. The chain is authentic because the store's state row, which has
// a tag, holds the hash of the last entry.
package auditlog

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"time"

	"github.com/alknet/vault/credstore/internal/damage"
)

// Entry describes one change, and is stored as JSON in the body of a [Row]. Names and
// the fields after it exist only in format 2.
type Entry struct {
	Seq    int64     `json:"seq"`
	Time   time.Time `json:"time"`
	Action string    `json:"action"`
	Name   string    `json:"name,omitempty"`
	Count  int       `json:"count,omitempty"`
	Detail string    `json:"detail,omitempty"`
	By     string    `json:"by,omitempty"`

	// Names is the list of names that the change touched, if the list is short. A long
	// list is stored in rows of its own. Parts is then the number of those rows, and
	// Digest is the SHA-256 of the whole list.
	Names  string `json:"names,omitempty"`
	Parts  int64  `json:"parts,omitempty"`
	Digest []byte `json:"digest,omitempty"`
	// To is the change that a revert went back to.
	To int64 `json:"to,omitempty"`
	// Views describes the grants' views that the change made anew.
	Views []View `json:"views,omitempty"`
	// Nonce is random. Without it, two copies of a store that logged the same action
	// in the same second would have the same hash, though their values may differ.
	Nonce []byte `json:"nonce,omitempty"`
}

// View records what was put into a grant's view. The store's owner cannot decrypt a
// view, and so needs this to verify it.
type View struct {
	// File is the SHA-256 of the encrypted view. Values is a digest of the names in
	// it, each with the number of the change that wrote its value.
	File   []byte `json:"file"`
	Values []byte `json:"values"`
}

// These are the actions that matter to code that reads the log. There are others.
const (
	Keep    = "keep"
	Purge   = "purge"
	Grant   = "grant"
	Revoke  = "revoke"
	Restore = "restore"
	Upgrade = "upgrade"
)

// Row is an entry as it is stored.
type Row struct {
	Seq        int64
	Body, Hash []byte
}

// Entry decodes the row's body, and reports whether that worked. It does not check
// that the row is authentic.
func (r Row) Entry() (e Entry, ok bool) {
	err := json.Unmarshal(r.Body, &e)
	return e, err == nil
}

// Head returns the head of a log whose last row is r.
func (r Row) Head() Head { return Head{r.Seq, r.Hash} }

// A Head identifies a log up to some entry, by that entry's number and hash. The zero
// value is the head of an empty log.
type Head struct {
	Seq  int64
	Hash []byte
}

// Equal reports whether two heads are the same.
func (h Head) Equal(other Head) bool { return h.Seq == other.Seq && bytes.Equal(h.Hash, other.Hash) }

// Next returns the row that adds e to the log, under the next number.
func (h Head) Next(e Entry) (Row, error) {
	e.Seq = h.Seq + 1
	body, err := json.Marshal(e)
	return Row{e.Seq, body, h.hashWith(body)}, err
}

// Precedes reports whether r is the row that follows h.
func (h Head) Precedes(r Row) bool {
	return r.Seq == h.Seq+1 && bytes.Equal(r.Hash, h.hashWith(r.Body))
}

func (h Head) hashWith(body []byte) []byte {
	digest := sha256.New()
	digest.Write(h.Hash)
	digest.Write(body)
	return digest.Sum(nil)
}

// Start is lower than the number of any row. It is not 0, because a forged row may
// have a negative number, and must be found.
const Start = math.MinInt64

// Rows reads a log in order.
type Rows interface {
	// Audit returns a page of the rows numbered above after, in order.
	Audit(after int64) ([]Row, error)
}

// EachRow calls visit for each row whose number is above after. It does not check the
// chain.
func EachRow(ctx context.Context, rows Rows, after int64, visit func(Row) error) error {
	for ctx.Err() == nil {
		page, err := rows.Audit(after)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, row := range page {
			if err := visit(row); err != nil {
				return err
			}
			after = row.Seq
		}
	}
	return ctx.Err()
}

// Walk calls visit for each entry after last that can be decoded. It checks the chain
// from last to head, and returns an error in breaks for each place where it is broken.
// If there are no breaks and head is authentic, then so are last and all the entries
// that were visited.
func Walk(ctx context.Context, rows Rows, last, head Head, visit func(Entry) error) (breaks []error, err error) {
	err = EachRow(ctx, rows, cmp.Or(last.Seq, Start), func(row Row) error {
		entry, readable := row.Entry()
		switch {
		case row.Seq < 1 || row.Seq > head.Seq:
			breaks = append(breaks, damaged(row.Seq, "the state row does not cover it"))
			return nil
		case row.Seq != last.Seq+1:
			breaks = append(breaks, damaged(last.Seq+1, "it is missing"))
		case !readable || !last.Precedes(row):
			breaks = append(breaks, damaged(row.Seq, "it was altered or moved"))
		}
		last = row.Head()
		if !readable {
			return nil
		}
		return visit(entry)
	})
	if last.Seq != head.Seq {
		breaks = append(breaks, damaged(last.Seq+1, "it is missing"))
	} else if !last.Equal(head) {
		breaks = append(breaks, damaged(last.Seq, "the chain up to it was rewritten"))
	}
	return breaks, err
}

// Numbered reads the rows of a log by their numbers.
type Numbered interface {
	// Entries returns those of the numbered rows that exist, in any order.
	Entries(seqs []int64) ([]Row, error)
}

// WalkBack calls visit for the entry at head and then for the ones before it, until
// visit returns false. It also passes the head that the log had before each entry. It
// stops with an error at a break in the chain, so if head is authentic, so is every
// entry that it visits.
func WalkBack(ctx context.Context, rows Numbered, head Head, visit func(e Entry, before Head) (more bool, err error)) error {
	const largestPage = 4096
	var page map[int64]Row
	for size := int64(4); head.Seq > 0; {
		if _, held := page[max(head.Seq-1, 1)]; !held {
			var err error
			if page, err = readBack(ctx, rows, head.Seq, size); err != nil {
				return err
			}
			size = min(4*size, largestPage)
		}
		row, before := page[head.Seq], page[head.Seq-1].Head()
		entry, readable := row.Entry()
		if !readable || !row.Head().Equal(head) || !before.Precedes(row) {
			return damaged(head.Seq, "it or the one before it is missing or was altered")
		}
		if more, err := visit(entry, before); err != nil || !more {
			return err
		}
		head = before
	}
	return nil
}

func readBack(ctx context.Context, rows Numbered, last, size int64) (map[int64]Row, error) {
	var seqs []int64
	for seq := max(last-size+1, 1); seq <= last; seq++ {
		seqs = append(seqs, seq)
	}
	found, err := rows.Entries(seqs)
	page := make(map[int64]Row, len(found))
	for _, row := range found {
		page[row.Seq] = row
	}
	return page, cmp.Or(err, ctx.Err())
}

func damaged(seq int64, why string) error { return damage.To(fmt.Sprintf("audit entry %d", seq), why) }
