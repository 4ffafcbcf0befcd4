package backup

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/hmac"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/damage"
)

// maxLine leaves room for the largest value encoded in base64 twice, as it is in a
// damaged record's line.
const maxLine = 2 * aesgcm.MaxPlaintext

// highestFormat is the latest format of backup that this release reads.
const highestFormat = 2

// A Reader reads one backup: call Header, and then Each.
type Reader struct {
	scanner *bufio.Scanner
	number  int    // of the current line
	text    []byte // the current line, trimmed
	format  int

	lastSeq  int64
	lastList auditlog.Part
	lastView ViewPart
}

// NewReader returns a reader for the backup in r. It does not read from r yet.
func NewReader(r io.Reader) *Reader {
	in := &Reader{scanner: bufio.NewScanner(r), lastSeq: auditlog.Start, lastList: auditlog.Part{Seq: auditlog.Start}}
	in.scanner.Buffer(nil, maxLine)
	in.scanner.Split(scanAnyLines)
	return in
}

// Header reads the first line, without authenticating it.
func (in *Reader) Header() (Header, error) {
	l, err := in.next()
	switch {
	case l.Format > highestFormat:
		err = fmt.Errorf("the backup was %w (%d, not %d): upgrade this program to read it", damage.ErrNewerFormat, l.Format, highestFormat)
	case err == nil && l.Format < 1:
		err = damage.To("the backup", "it does not start with a backup's header")
	}
	in.format = l.Format
	return Header{l.Format, l.State, l.StateTag, l.Records}, err
}

// scanAnyLines splits lines as bufio.ScanLines does, except that a CR on its own also
// ends a line.
func scanAnyLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	// The scanner searches a long line again after every read, so the search has to be
	// fast. Two searches for one byte are much faster than one for either byte.
	first, _, _ := bytes.Cut(data, []byte("\n"))
	if i := bytes.IndexByte(first, '\r'); i >= 0 && i+1 < len(first) {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

// advance moves to the next line that is not blank. The tag does not cover line ends
// or blank lines, because editors and file transfers change them.
func (in *Reader) advance() (ok bool, err error) {
	for in.scanner.Scan() {
		in.number++
		if in.text = bytes.Trim(in.scanner.Bytes(), " \t"); len(in.text) > 0 {
			return true, nil
		}
	}
	if errors.Is(in.scanner.Err(), bufio.ErrTooLong) {
		in.number++
		return false, in.BadLine()
	}
	return false, in.scanner.Err()
}

// BadLine returns an error which says that the current line is damaged.
func (in *Reader) BadLine() error {
	return damage.To("the backup", fmt.Sprintf("line %d is cut short or altered", in.number))
}

func (in *Reader) next() (l line, err error) {
	if ok, err := in.advance(); err != nil {
		return l, err
	} else if !ok {
		return l, damage.To("the backup", "it is cut short")
	}
	if l.Record = cutRecordLine(in.text); l.Record != nil {
		return l, nil
	}
	if json.Unmarshal(in.text, &l) != nil {
		return l, in.BadLine()
	}
	return l, nil
}

// Each calls visit for every row, with the length of its line, and returns the
// backup's tag. The tag is checked only at the end, so do not trust the rows until
// Each has returned without an error.
func (in *Reader) Each(mac hash.Hash, visit func(row Row, size int) error) (tag []byte, err error) {
	lines := lineMAC{mac: mac}
	for {
		lines.add(in.text)
		l, err := in.next()
		if err != nil {
			return nil, err
		}
		if l.End != nil {
			return l.End, in.checkEnd(lines.sum())
		}
		row, ok := in.inOrder(l.row())
		if !ok {
			return nil, in.BadLine()
		}
		if err := visit(row, len(in.text)); err != nil {
			return nil, err
		}
	}
}

// LastChange returns the head that the backup's log has if the entries at its end that
// only record a restore are left out. The argument is the head that the backup's state
// gives. If the log does not end there, LastChange returns that head unchanged. Call
// it instead of Each; it reads only the log.
func (in *Reader) LastChange(head auditlog.Head) (auditlog.Head, error) {
	var last, before auditlog.Head
	for {
		l, err := in.next()
		if err != nil {
			return head, err
		}
		if l.Audit == nil {
			break
		}
		row := auditlog.Row(*l.Audit)
		if entry, _ := row.Entry(); entry.Action != auditlog.Restore || !before.Precedes(row) {
			last = row.Head()
		}
		before = row.Head()
	}
	if !before.Equal(head) {
		return head, nil
	}
	return last, nil
}

// inOrder checks that a line may stand at this point of a backup: its table must exist
// in the backup's format, and the rows of the log and of views must be in ascending
// order. It returns the row with exactly one field set.
func (in *Reader) inOrder(r Row) (row Row, ok bool) {
	switch {
	case r.Audit != nil && r.Audit.Seq > in.lastSeq:
		in.lastSeq = r.Audit.Seq
		return Row{Audit: r.Audit}, true
	case r.Record != nil:
		return Row{Record: r.Record}, true
	case in.format < 2:
		return Row{}, false
	case r.Names != nil && cmp.Or(cmp.Compare(r.Names.Seq, in.lastList.Seq), cmp.Compare(r.Names.Part, in.lastList.Part)) > 0:
		in.lastList = *r.Names
		return Row{Names: r.Names}, true
	case r.View != nil && cmp.Or(cmp.Compare(r.View.Name, in.lastView.Name), cmp.Compare(r.View.Part, in.lastView.Part)) > 0:
		in.lastView = *r.View
		return Row{View: r.View}, true
	}
	return Row{Earlier: r.Earlier}, r.Earlier != nil
}

// checkEnd checks that the current line holds tag, and that nothing follows it. It
// compares the whole line, because the tag does not cover the line that it is in.
func (in *Reader) checkEnd(tag []byte) error {
	want, err := json.Marshal(line{End: tag})
	if err != nil {
		return err
	}
	if !hmac.Equal(in.text, want) {
		return damage.To("the backup", "it was altered")
	}
	if more, err := in.advance(); !more {
		return err
	}
	return damage.To("the backup", "there is text after its end")
}
