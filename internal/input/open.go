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

// From calls read with a file or, for "-", standard input, and puts the name
// before its error. Standard input serves once: a second reader would get
// nothing, and might store that.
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
	// What "$(cat FILE)" gives for a .env or JSON file of one line.
	isContent := strings.ContainsAny(name, `="`)
	if isContent || secretlike.Possibly(name) {
		err = withheld(err)
	}
	return nil, Error{err}
}

// withheld takes the path out of a failure to open it.
func withheld(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%w: the path of a file is meant, not its content; what was given is not shown, as it may be a secret", failure.Err)
	}
	return err
}

// ReadFile is [Read] from a named file.
func ReadFile(name string, limit Limit) ([]byte, error) {
	return From(name, func(r io.Reader) ([]byte, error) { return Read(r, limit) })
}

// ParseChecked is [ReadText] from a named file, and clears the text after parse. It need
// not wait for the end of a bad stream: it shows checkStart the text so far, which fails
// if no more text could mend it.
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
