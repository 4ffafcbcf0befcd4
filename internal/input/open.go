package input

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync/atomic"

	"github.com/alknet/vault/internal/busyfile"
	"github.com/alknet/vault/internal/secretlike"
)

var stdinTaken atomic.Bool

// IsStdin reports whether a file name stands for standard input.
func IsStdin(name string) bool { return name == "-" || name == "/dev/stdin" || name == "/dev/fd/0" }

// From opens a file, or standard input for "-", and passes it to read. It puts the file's
// name before any error from read.
//
// Standard input can be used only once in a process. A second reader would get nothing,
// and might store that as an empty value.
func From[T any](name string, read func(io.Reader) (T, error)) (result T, err error) {
	f := os.Stdin
	if IsStdin(name) {
		name = "standard input"
		if stdinTaken.Swap(true) {
			return result, Errorf("standard input cannot be used for two things: give one of them in a file")
		}
	} else {
		if f, err = open(name); err != nil {
			return result, err
		}
		defer func() { _ = f.Close() }()
	}
	result, err = read(f)
	if err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return result, err
}

func open(name string) (*os.File, error) {
	f, err := busyfile.Open(name, os.O_RDONLY)
	if err == nil {
		return f, nil
	}
	// The user may have written "$(cat FILE)" for FILE. Then the name is the text of a
	// .env or JSON file, and has one of these characters.
	isContent := strings.ContainsAny(name, `="`)
	if isContent || secretlike.Possibly(name) {
		err = withheld(err)
	}
	return nil, Error{err}
}

// withheld rewords a failure to open a file so that it does not quote the path. It returns
// any other error as it is.
func withheld(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%w: the path of a file is meant, not its content; what was given is not shown, as it may be a secret", failure.Err)
	}
	return err
}

// ReadFile returns the content of a file, or of standard input for "-". The caller clears
// it.
func ReadFile(name string, limit Limit) ([]byte, error) {
	return From(name, func(r io.Reader) ([]byte, error) { return Read(r, limit) })
}

// ParseChecked reads a file as text, passes the text to parse, and then clears it.
//
// So that a bad stream fails without waiting for its end, ParseChecked calls checkStart
// from time to time with the text so far. checkStart should fail only if no further text
// could make that start valid.
func ParseChecked[T any](name string, limit Limit, checkStart func(text []byte) error, parse func(text []byte, e Encoding) (T, error)) (T, error) {
	return From(name, func(r io.Reader) (result T, err error) {
		text, encoding, err := readText(r, limit, checkStart)
		if err != nil {
			return result, err
		}
		defer clear(text)
		return parse(text, encoding)
	})
}
