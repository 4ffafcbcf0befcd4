// Package redact masks values in a stream, however it is cut into writes.
//
// A byte is masked if it is part of any occurrence of any value, and each run of
// such bytes becomes one "[REDACTED]". So values that overlap or touch give one.
package redact

import (
	"bytes"
	"io"
)

// MinLength is the length of the shortest value that is masked. Shorter ones
// occur in ordinary text, where their masks would give them away.
const MinLength = 6

const (
	mask      = "[REDACTED]"
	chunkSize = 64 << 10
)

// The marks of a held byte.
const (
	plain byte = iota
	masked
)

// Writer masks what passes through it. It holds back only an end of the stream
// that could still become a value, so the longest value bounds its memory.
type Writer struct {
	dst    io.Writer
	values *index
	begun  []*matcher // those that the stream ends in a start of

	held, marks bytes.Buffer // the bytes not yet passed on, and a mark for each
	passed      int64        // how many came before those
	masking     bool         // the last byte that was passed on was masked
	masks       int
	out         []byte
}

// NewWriter returns a Writer that borrows the values, and ignores those under
// [MinLength]. Call Close at the end of the stream.
func NewWriter(dst io.Writer, values [][]byte) *Writer {
	return &Writer{dst: dst, values: newIndex(values)}
}

// Masks returns how many masks have been written.
func (w *Writer) Masks() int { return w.masks }

func (w *Writer) Write(p []byte) (n int, err error) {
	for n < len(p) {
		chunk := p[n:min(n+chunkSize, len(p))]
		w.held.Write(chunk)
		w.marks.Write(append(w.marks.AvailableBuffer(), make([]byte, len(chunk))...))
		undecided := w.scan(len(chunk))
		err = w.release(w.held.Len() - undecided)
		if err != nil {
			return n, err
		}
		n += len(chunk)
	}
	return n, nil
}

// Close passes on what was held back, which can no longer become a value.
func (w *Writer) Close() error { return w.release(w.held.Len()) }

// scan marks the values that end in the last fresh bytes. It returns the length
// of the longest end that could still become one.
func (w *Writer) scan(fresh int) (undecided int) {
	text, marks := w.held.Bytes(), w.marks.Bytes()
	start := len(text) - fresh
	follow := func(m *matcher, i int) {
		m.next = w.passed + int64(m.follow(text, marks, i))
		if m.matched > 0 {
			w.begun = append(w.begun, m)
			undecided = max(undecided, m.matched)
		}
	}
	earlier := w.begun
	w.begun = w.begun[:0]
	for _, m := range earlier {
		follow(m, start)
	}
	// Most places begin no value, and cost only a look in the index.
	for i := w.values.skip(text, start); i < len(text); i = w.values.skip(text, i+1) {
		w.values.each(text[i:], func(m *matcher) {
			if m.next <= w.passed+int64(i) {
				follow(m, i)
			}
		})
	}
	return undecided
}

// release passes on the first n held bytes.
func (w *Writer) release(n int) error {
	text, marks := w.held.Next(n), w.marks.Next(n)
	w.passed += int64(n)
	w.out = w.out[:0]
	for len(text) > 0 {
		run := runLength(marks)
		switch {
		case marks[0] == plain:
			w.out = append(w.out, text[:run]...)
		case !w.masking:
			w.out = append(w.out, mask...)
			w.masks++
		}
		w.masking = marks[0] == masked
		text, marks = text[run:], marks[run:]
	}
	if len(w.out) == 0 {
		return nil
	}
	_, err := w.dst.Write(w.out)
	return err
}

// runLength counts the marks at the start that are alike.
func runLength(marks []byte) int {
	other := masked
	if marks[0] == masked {
		other = plain
	}
	n := bytes.IndexByte(marks, other)
	if n < 0 {
		return len(marks)
	}
	return n
}
