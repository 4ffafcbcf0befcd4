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

// The effects.
const (
	Added     Effect = '+'
	Replaced  Effect = '~'
	Removed   Effect = '-'
	Confirmed Effect = '=' // the same value was written again
	Untouched Effect = '.' // only earlier values went
)

// A Line is one name in a change's list. It says what the tables must hold for
// that name from then on.
type Line struct {
	Effect Effect
	Earlier
	Change int64 // of the value that was confirmed
	Name   string
}

// Earlier is a name's earlier values in short: how many, and the change that ended the last.
type Earlier struct {
	Kept  int
	Until int64
}

// ChangesValue reports whether the name's value is another one afterwards.
func (l Line) ChangesValue() bool { return l.Writes() || l.Effect == Removed }

// Writes reports whether the name has a new value afterwards.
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

// parseLine checks nothing, since the log's chain and the list's digest do.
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

// A List is the lines of one change while it is being written.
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

// End puts the list into e, which is to be change seq.
func (l *List) End(w PartWriter, seq int64, e *Entry) error {
	if l.parts == 0 && len(l.text) <= inlineSize {
		e.Names = string(l.text)
		return nil
	}
	err := l.writePart(w, seq)
	e.Parts, e.Digest = l.parts, l.digest.Sum(nil)
	return err
}

// Source is where a log and its long lists are kept.
type Source interface {
	Rows
	// NextNames returns the first part that follows a place, or nil.
	NextNames(seq, part int64) (*Part, error)
}

// EachLine visits the names of an entry. They are as authentic as the entry only
// once it has returned nil.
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
