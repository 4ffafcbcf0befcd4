// Package backup writes and reads the file format of a backup. A backup is lines of
// JSON, and its last line is a tag of all the others. This package uses no database
// and no phrase.
package backup

import (
	"bufio"
	"encoding/json"
	"hash"
	"io"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/record"
	"github.com/alknet/vault/credstore/internal/tag"
	"github.com/alknet/vault/secret"
)

// Header is a backup's first line.
type Header struct {
	Format          int
	State, StateTag []byte
	Records         int
}

// ViewPart is one part of a grant's view.
type ViewPart struct {
	Name string `json:"name"`
	Part int64  `json:"part"`
	Body []byte `json:"body"`
}

// Row is one row of one of the store's tables. Exactly one of its fields is set.
type Row struct {
	Audit           *auditlog.Row
	Names           *auditlog.Part
	View            *ViewPart
	Record, Earlier *record.Record
}

// A Writer writes one backup.
type Writer struct {
	w   *bufio.Writer
	mac lineMAC
}

// NewWriter starts a backup by writing its header. It uses mac to compute the backup's
// tag.
func NewWriter(to io.Writer, mac hash.Hash, h Header) (*Writer, error) {
	w := &Writer{bufio.NewWriter(to), lineMAC{mac: mac}}
	return w, w.write(line{Format: h.Format, State: h.State, StateTag: h.StateTag, Records: h.Records})
}

// Write adds a row. The rows of each table must be written in the order of that
// table's primary key.
func (w *Writer) Write(row Row) error { return w.write(lineOf(row)) }

// End writes the last line, flushes the output, and returns the backup's tag.
func (w *Writer) End() ([]byte, error) {
	sum := w.mac.sum()
	if err := w.write(line{End: sum}); err != nil {
		return nil, err
	}
	return sum, w.w.Flush()
}

func (w *Writer) write(l line) error {
	text, err := json.Marshal(l)
	if err != nil {
		return err
	}
	w.mac.add(text)
	_, err = w.w.Write(append(text, '\n'))
	return err
}

// A lineMAC computes a backup's tag. It collects many lines before it passes them to
// the HMAC, because a call of secret.Do costs more than hashing one line.
type lineMAC struct {
	mac     hash.Hash
	pending []byte
}

// add adds a line, which is given without its line end.
func (m *lineMAC) add(line []byte) {
	m.pending = append(append(m.pending, line...), '\n')
	if len(m.pending) >= 64<<10 {
		secret.Do(func() { m.mac.Write(m.pending) })
		m.pending = m.pending[:0]
	}
}

func (m *lineMAC) sum() []byte { return tag.Sum(nil, m.mac, m.pending) }
