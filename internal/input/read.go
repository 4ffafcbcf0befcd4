package input

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"unicode/utf8"
)

// Read returns all of r, for the caller to clear. It takes io.ErrUnexpectedEOF for the end
// too, so a caller who must know that a stream was cut short has to replace that error.
func Read(r io.Reader, limit Limit) ([]byte, error) { return read(r, limit, nil) }

// ReadText reads all of r and decodes it as [Decode] does. The caller clears the text.
func ReadText(r io.Reader, limit Limit) ([]byte, Encoding, error) {
	return readText(r, limit, func([]byte) error { return nil })
}

// ReadTextOr reads all of r, which is either text or a binary file that starts with mark.
// It returns the bytes undecoded. If they are text, it calls checkStart as [ParseChecked]
// does.
func ReadTextOr(r io.Reader, limit Limit, mark string, checkStart func(text []byte) error) ([]byte, error) {
	return read(r, limit, func(start []byte) error {
		if bytes.HasPrefix(start, []byte(mark)) {
			return nil
		}
		return checkText(start, checkStart)
	})
}

func readText(r io.Reader, limit Limit, checkStart func(text []byte) error) ([]byte, Encoding, error) {
	raw, err := read(r, limit, func(start []byte) error { return checkText(start, checkStart) })
	if err != nil {
		return nil, Encoding{}, err
	}
	return Decode(raw)
}

// checkText decodes the start of a stream and passes the text to check. The start may end
// in the middle of a character, so a few bytes that do not decode are no error.
func checkText(start []byte, check func(text []byte) error) error {
	if len(start) < 4 { // too few to tell the encoding
		return nil
	}
	e, err := detect(start)
	if err != nil {
		return err
	}
	body := start[len(e.bom):]
	text, n := e.decode(body)
	defer clear(text)
	if len(body)-n >= utf8.UTFMax {
		_, _, err := Decode(start)
		return err
	}
	return check(text)
}

// A stream's start is checked after every read up to the first of these sizes. From there
// to the second, it is checked whenever it has doubled. So checking costs a large input
// next to nothing.
const (
	checkAlways = 4 << 10
	checkUntil  = 1 << 20
)

// read returns all of r. If r is a stream and check is not nil, it calls check from time
// to time with a copy of what has come so far, and stops if that fails.
func read(r io.Reader, limit Limit, check func(start []byte) error) ([]byte, error) {
	b := buffer{next: 4 << 10}
	defer b.wipe()
	switch info := stat(r); {
	case info == nil:
	case endless(info), info.Mode().IsRegular() && info.Size() > int64(limit.Bytes):
		return nil, limit.Exceeded()
	case info.Mode().IsRegular():
		b.next, check = int(info.Size())+1, nil
	}
	for checked := 0; ; {
		err := b.readFrom(r)
		switch {
		case b.size > limit.Bytes:
			return nil, limit.Exceeded()
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			return b.take(), nil
		case err != nil:
			return nil, Error{err}
		}
		due := b.size <= checkAlways || b.size >= 2*checked && checked < checkUntil
		if check == nil || !due {
			continue
		}
		checked = b.size
		start := bytes.Join(b.chunks, nil)
		err = check(start)
		clear(start)
		if err != nil {
			return nil, err
		}
	}
}

// stat describes r if it is a file, and otherwise returns nil.
func stat(r io.Reader) fs.FileInfo {
	f, ok := r.(*os.File)
	if !ok {
		return nil
	}
	info, _ := f.Stat()
	return info
}

// endless reports whether a file is one of the devices that never end.
func endless(info fs.FileInfo) bool {
	if info.Mode()&fs.ModeCharDevice == 0 {
		return false
	}
	return slices.ContainsFunc([]string{"/dev/zero", "/dev/full", "/dev/random", "/dev/urandom"}, func(name string) bool {
		device, err := os.Stat(name)
		return err == nil && os.SameFile(info, device)
	})
}

// A buffer holds what has been read, in chunks. A growing slice would leave copies behind
// each time that it moved. It would also need much more memory than the limit to find that
// a stream exceeds it.
type buffer struct {
	chunks     [][]byte
	size, next int // the bytes held, and the capacity of the next chunk
}

// readFrom calls r.Read once, and adds a chunk first if the last one is full.
func (b *buffer) readFrom(r io.Reader) error {
	last := len(b.chunks) - 1
	if last < 0 || len(b.chunks[last]) == cap(b.chunks[last]) {
		b.chunks = append(b.chunks, make([]byte, 0, b.next))
		b.next = min(2*b.next, 4<<20)
		last++
	}
	chunk := b.chunks[last]
	n, err := r.Read(chunk[len(chunk):cap(chunk)])
	b.chunks[last] = chunk[:len(chunk)+n]
	b.size += n
	return err
}

// take returns the contents in one slice, which a later wipe does not clear.
func (b *buffer) take() []byte {
	if len(b.chunks) > 1 {
		return bytes.Join(b.chunks, nil)
	}
	only := b.chunks[0]
	b.chunks = nil
	return only
}

func (b *buffer) wipe() {
	for _, chunk := range b.chunks {
		clear(chunk)
	}
}
