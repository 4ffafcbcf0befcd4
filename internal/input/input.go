// Package input reads the files and streams that people give the command. It stops at a
// size limit, and it decodes text from whichever encoding their editor used. What it reads
// may be secret, so it clears every copy but the one that it returns.
package input

import (
	"bytes"
	"fmt"

	"github.com/alknet/vault/aesgcm"
)

// Error means that the input is at fault, and not the command. The command exits with
// status 2 for it.
type Error struct{ error }

// Unwrap returns the cause.
func (e Error) Unwrap() error { return e.error }

// Errorf returns an [Error].
func Errorf(format string, args ...any) error { return Error{fmt.Errorf(format, args...)} }

// Limit is the largest size of one kind of input. Name describes it in an error.
type Limit struct {
	Bytes int
	Name  string
}

// The limits.
var (
	Value  = Limit{aesgcm.MaxPlaintext, "16 MiB for a value"}
	Phrase = Limit{64 << 10, "64 KiB for a phrase or password file"}
	File   = Limit{256 << 20, "256 MiB for a file"}
	// Envelope is large enough for the largest value in base64, saved as UTF-16.
	Envelope = Limit{48 << 20, "48 MiB for the envelope of a 16 MiB value"}
)

// Exceeded returns the error for an input that is larger than l allows.
func (l Limit) Exceeded() error { return Errorf("larger than the limit of %s", l.Name) }

// TrimLineEnd removes one final CRLF, LF or CR.
func TrimLineEnd(text []byte) []byte {
	return bytes.TrimSuffix(bytes.TrimSuffix(text, []byte("\n")), []byte("\r"))
}

// CutLine splits text at its first CRLF, LF or CR.
func CutLine(text []byte) (line, rest []byte) {
	i := bytes.IndexAny(text, "\r\n")
	switch {
	case i < 0:
		return text, nil
	case bytes.HasPrefix(text[i:], []byte("\r\n")):
		return text[:i], text[i+2:]
	}
	return text[:i], text[i+1:]
}

// LineAt returns the number of the line that an offset is in.
func LineAt(text []byte, offset int) int {
	before := text[:offset]
	return 1 + bytes.Count(before, []byte("\n")) + bytes.Count(before, []byte("\r")) - bytes.Count(before, []byte("\r\n"))
}
