// Package auditlog is the stored form of a store's log: a hash chain of entries,
// each with a list of the names that it touched. It knows no database and no key.
// What authenticates the log is its head, which the state row holds.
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

// Entry is the body of a row. Only format 2 has the fields from Names on.
type Entry struct {
	Seq    int64     `json:"seq"`
	Time   time.Time `json:"time"`
	Action string    `json:"action"`
	Name   string    `json:"name,omitempty"`
	Count  int       `json:"count,omitempty"`
	Detail string    `json:"detail,omitempty"`
	By     string    `json:"by,omitempty"`

	// Names lists what the change touched. A long list is in Parts rows of its
	// own, and Digest is its SHA-256.
	Names  string `json:"names,omitempty"`
	Parts  int64  `json:"parts,omitempty"`
	Digest []byte `json:"digest,omitempty"`
	// To is the change that a revert went back to.
	To int64 `json:"to,omitempty"`
	// Views are those that the change sealed.
	Views []View `json:"views,omitempty"`
	// Nonce sets apart two futures of one store that log the same in one second.
	Nonce []byte `json:"nonce,omitempty"`
}

// View says what was sealed into a grant's view, which its owner cannot open.
type View struct {
	// File is the view's SHA-256, and Values a digest of its names and their changes.
	File   []byte `json:"file"`
	Values []byte `json:"values"`
}

// The actions that a reader of the log tells apart.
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

// Entry reads the row's body without authenticating it, and reports whether it could.
func (r Row) Entry() (e Entry, ok bool) {
	err := json.Unmarshal(r.Body, &e)
	return e, err == nil
}

// Head returns the place just after r.
func (r Row) Head() Head { return Head{r.Seq, r.Hash} }

// A Head is the last entry of a log, or of a part of one. The zero value is the
// head of an empty log.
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

// Start comes before the number of any row, even a forged one.
const Start = math.MinInt64

// Rows is where a log is kept.
type Rows interface {
	// Audit returns a page of the rows numbered above after, in order.
	Audit(after int64) ([]Row, error)
}

// EachRow visits the rows numbered above after, and checks nothing.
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

// Walk visits every entry after last that can be read, and returns each break in
// the chain up to head. With none, last and the entries are as authentic as head.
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

// Numbered is where a log is kept.
type Numbered interface {
	// Entries returns those of the numbered rows that exist, in any order.
	Entries(seqs []int64) ([]Row, error)
}

// WalkBack visits entries from head backwards, each with the head before it, for
// as long as visit wants more. They are as authentic as head: a break is an error.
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
