// Package backup is the form of a backup: lines of JSON, of which the last is a tag
// over all the others. It knows no database and no phrase.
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

// Row is a line between the first and the last. One of its fields is set.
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

// NewWriter starts a backup whose tag is that of mac.
func NewWriter(to io.Writer, mac hash.Hash, h Header) (*Writer, error) {
	w := &Writer{bufio.NewWriter(to), lineMAC{mac: mac}}
	return w, w.write(line{Format: h.Format, State: h.State, StateTag: h.StateTag, Records: h.Records})
}

// Write adds a row. Those of each table must come in the order of its key.
func (w *Writer) Write(row Row) error { return w.write(lineOf(row)) }

// End writes the tag, and returns it.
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

// A lineMAC computes a backup's tag. It takes many lines at a time, because each
// secret.Do costs more than a line.
type lineMAC struct {
	mac     hash.Hash
	pending []byte
}

// add takes a line without its end.
func (m *lineMAC) add(line []byte) {
	m.pending = append(append(m.pending, line...), '\n')
	if len(m.pending) >= 64<<10 {
		secret.Do(func() { m.mac.Write(m.pending) })
		m.pending = m.pending[:0]
	}
}

func (m *lineMAC) sum() []byte { return tag.Sum(nil, m.mac, m.pending) }
