package input

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/alknet/vault/internal/ciphertext"
)

// Encoding is how a text was saved. The zero value is UTF-8 with no BOM.
type Encoding struct {
	bom   string
	utf16 binary.ByteOrder // nil for UTF-8
}

func detect(start []byte) (Encoding, error) {
	has := func(prefix string) bool { return bytes.HasPrefix(start, []byte(prefix)) }
	switch {
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return Encoding{}, Errorf("line 1: the text is UTF-32; save it as UTF-8")
	case has("\xef\xbb\xbf"):
		return Encoding{bom: "\xef\xbb\xbf"}, nil
	case has("\xff\xfe"):
		return Encoding{"\xff\xfe", binary.LittleEndian}, nil
	case has("\xfe\xff"):
		return Encoding{"\xfe\xff", binary.BigEndian}, nil
	// UTF-8 text has no NUL, so two characters that are half NUL are UTF-16.
	case len(start) >= 4 && start[0] != 0 && start[1] == 0 && start[3] == 0:
		return Encoding{utf16: binary.LittleEndian}, nil
	case len(start) >= 4 && start[0] == 0 && start[1] != 0 && start[2] == 0:
		return Encoding{utf16: binary.BigEndian}, nil
	}
	return Encoding{}, nil
}

// decode converts raw to UTF-8, up to the first NUL or invalid character. It also returns
// how many bytes of raw it converted. If e is UTF-8, the text is a part of raw and no
// copy.
func (e Encoding) decode(raw []byte) (text []byte, n int) {
	if e.utf16 == nil {
		if utf8.Valid(raw) && bytes.IndexByte(raw, 0) < 0 {
			return raw, len(raw)
		}
		for {
			r, size := utf8.DecodeRune(raw[n:])
			if r == 0 || r == utf8.RuneError && size <= 1 {
				return raw[:n], n
			}
			n += size
		}
	}
	text = make([]byte, 0, len(raw)/2*3)
	for n+2 <= len(raw) {
		r, size := rune(e.utf16.Uint16(raw[n:])), 2
		if utf16.IsSurrogate(r) {
			if n+4 > len(raw) {
				break
			}
			r, size = utf16.DecodeRune(r, rune(e.utf16.Uint16(raw[n+2:]))), 4
			if r == utf8.RuneError {
				break
			}
		}
		if r == 0 {
			break
		}
		text, n = utf8.AppendRune(text, r), n+size
	}
	return text, n
}

func (e Encoding) invalid(line int) error {
	name := "UTF-8"
	if e.utf16 != nil {
		name = "UTF-16"
	}
	return Errorf("line %d is not valid %s text, or has a NUL; save the file as UTF-8", line, name)
}

// Decode turns UTF-8 or UTF-16, with or without a BOM, into plain UTF-8. It keeps the line
// ends, and it refuses invalid text and NULs rather than guess. The caller must not use
// raw afterwards, since it is either reused for the result or cleared.
func Decode(raw []byte) (text []byte, e Encoding, err error) {
	e, err = detect(raw)
	if err != nil {
		clear(raw)
		return nil, e, err
	}
	body := raw[len(e.bom):]
	text, n := e.decode(body)
	if n < len(body) {
		err = e.invalid(LineAt(text, len(text)))
		if tool := ciphertext.Tool(raw); tool != "" {
			err = Errorf("line 1: the file is encrypted by %s; decrypt it first", tool)
		}
		clear(text)
		text = nil
	}
	if err != nil || e.utf16 != nil {
		clear(raw)
	}
	return text, e, err
}

// Encode turns UTF-8 text back into the encoding that [Decode] found.
func (e Encoding) Encode(text []byte) []byte {
	if e == (Encoding{}) {
		return text
	}
	raw := []byte(e.bom)
	if e.utf16 == nil {
		return append(raw, text...)
	}
	var units [2]uint16
	for _, r := range string(text) {
		for _, unit := range utf16.AppendRune(units[:0], r) {
			raw = append(raw, 0, 0)
			e.utf16.PutUint16(raw[len(raw)-2:], unit)
		}
	}
	return raw
}

// NewDecoder returns a reader that decodes a stream of any length, as [Decode] would. It
// does not clear its buffers, so the stream must hold no secrets.
func NewDecoder(r io.Reader) io.Reader { return &decoder{in: bufio.NewReaderSize(r, 64<<10), line: 1} }

type decoder struct {
	in       *bufio.Reader
	encoding *Encoding
	text     []byte
	line     int
}

func (d *decoder) Read(p []byte) (int, error) {
	for len(d.text) == 0 {
		raw, err := d.in.Peek(d.in.Size())
		if len(raw) == 0 || err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		if d.encoding == nil {
			e, err := detect(raw)
			if err != nil {
				return 0, err
			}
			d.encoding = &e
			_, _ = d.in.Discard(len(e.bom)) // it is in the buffer
			continue
		}
		// If the buffer ends in the middle of a character, the next round starts with that
		// character.
		text, n := d.encoding.decode(raw)
		if n == 0 {
			return 0, d.encoding.invalid(d.line)
		}
		d.text, d.line = text, d.line+bytes.Count(text, []byte("\n"))
		_, _ = d.in.Discard(n)
	}
	n := copy(p, d.text)
	d.text = d.text[n:]
	return n, nil
}
