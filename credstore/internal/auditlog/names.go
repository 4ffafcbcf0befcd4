package auditlog

import (
	"bytes"
	"crypto/sha256"
	"hash"
	"strconv"
	"strings"
)

// An Effect is what a change did to a name's current value.
type Effect byte

// These are the effects. Each is the character that starts a line in the stored list.
const (
	Added     Effect = '+'
	Replaced  Effect = '~'
	Removed   Effect = '-'
	Confirmed Effect = '=' // the same value was written again
	Untouched Effect = '.' // only earlier values were removed
)

// A Line is one name in a change's list. It says what the tables must hold for
// that name from then on.
type Line struct {
	Effect Effect
	Earlier
	Change int64 // if the effect is Confirmed, the change that first wrote the value
	Name   string
}

// Earlier sums up a name's earlier values. Kept is how many there are, and Until is
// the change that replaced or removed the latest of them.
type Earlier struct {
	Kept  int
	Until int64
}

// ChangesValue reports whether the change added, replaced or removed the name's value.
func (l Line) ChangesValue() bool { return l.Writes() || l.Effect == Removed }

// Writes reports whether the change added or replaced the name's value.
func (l Line) Writes() bool { return l.Effect == Added || l.Effect == Replaced }

func (l Line) appendTo(text []byte) []byte {
	text = strconv.AppendInt(append(text, byte(l.Effect)), int64(l.Kept), 10)
	if l.Kept > 0 {
		text = strconv.AppendInt(append(text, '/'), l.Until, 10)
	}
	if l.Effect == Confirmed {
		text = strconv.AppendInt(append(text, '@'), l.Change, 10)
	}
	text = append(append(text, ' '), l.Name...)
	return append(text, '\n')
}

// parseLine does not check a line's form. An altered line is caught by the log's hash
// chain, or by the digest of its list.
func parseLine(text string) (l Line) {
	numbers, name, _ := strings.Cut(strings.TrimSuffix(text[1:], "\n"), " ")
	numbers, change, hasChange := strings.Cut(numbers, "@")
	kept, until, hasUntil := strings.Cut(numbers, "/")
	l = Line{Effect: Effect(text[0]), Name: name}
	l.Kept, _ = strconv.Atoi(kept)
	if hasUntil {
		l.Until, _ = strconv.ParseInt(until, 10, 64)
	}
	if hasChange {
		l.Change, _ = strconv.ParseInt(change, 10, 64)
	}
	return l
}

const (
	// A list of up to inlineSize bytes is part of its entry.
	inlineSize = 4 << 10
	// A longer one is cut at the first line end after partSize bytes.
	partSize = 256 << 10
)

// Part is one row of a long list of names.
type Part struct {
	Seq, Part int64
	Body      []byte
}

// PartWriter stores the parts of long lists.
type PartWriter interface {
	AppendNames(Part) error
}

// A List collects the lines of one change as it is made, and stores them in parts if
// they grow long.
type List struct {
	text   []byte
	parts  int64
	digest hash.Hash
}

// Add adds a line to the list of change seq.
func (l *List) Add(w PartWriter, seq int64, line Line) error {
	l.text = line.appendTo(l.text)
	if len(l.text) < partSize {
		return nil
	}
	return l.writePart(w, seq)
}

func (l *List) writePart(w PartWriter, seq int64) error {
	if l.parts == 0 {
		l.digest = sha256.New()
	}
	l.parts++
	l.digest.Write(l.text)
	err := w.AppendNames(Part{Seq: seq, Part: l.parts, Body: l.text})
	l.text = l.text[:0]
	return err
}

// End finishes the list of change seq, whose entry is e. It puts a short list into e
// itself. For a long one, it stores the last part and puts the digest into e.
func (l *List) End(w PartWriter, seq int64, e *Entry) error {
	if l.parts == 0 && len(l.text) <= inlineSize {
		e.Names = string(l.text)
		return nil
	}
	err := l.writePart(w, seq)
	e.Parts, e.Digest = l.parts, l.digest.Sum(nil)
	return err
}

// Source reads a log, and the parts of its long lists of names.
type Source interface {
	Rows
	// NextNames returns the first part after the one with these numbers, or nil if
	// there is none.
	NextNames(seq, part int64) (*Part, error)
}

// EachLine calls visit for each line in the entry's list of names. The digest of a
// long list is checked only at the end, so do not trust the lines until EachLine has
// returned nil.
func (e Entry) EachLine(source Source, visit func(Line)) error {
	visitAll := func(text string) {
		for line := range strings.Lines(text) {
			visit(parseLine(line))
		}
	}
	if e.Parts == 0 {
		visitAll(e.Names)
		return nil
	}
	digest := sha256.New()
	for before := range e.Parts {
		part, err := source.NextNames(e.Seq, before)
		if err != nil {
			return err
		}
		if part == nil || part.Seq != e.Seq || part.Part != before+1 {
			return damaged(e.Seq, "a part of its list of names is missing")
		}
		digest.Write(part.Body)
		visitAll(string(part.Body))
	}
	if !bytes.Equal(digest.Sum(nil), e.Digest) {
		return damaged(e.Seq, "its list of names was altered")
	}
	return nil
}
