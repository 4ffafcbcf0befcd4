package terminal

import (
	"bytes"
	"errors"
	"io"
	"os"
	"unicode/utf8"

	"github.com/alknet/vault/internal/input"
)

type answerKind int

const (
	hidden answerKind = iota
	pasted            // hidden, and perhaps with line breaks
	shown
)

var errSuspended = errors.New("suspended")

// readLine does the line editing of a terminal that is in raw mode.
func readLine(tty *os.File, echo io.Writer, kind answerKind) ([]byte, error) {
	const ctrlC, ctrlD, ctrlU, ctrlZ, del = 3, 4, 21, 26, 127
	if kind != shown {
		echo = io.Discard
	}
	line := make([]byte, 0, input.Phrase.Bytes)
	erase := func(size int) {
		erased := line[len(line)-size:]
		_, _ = echo.Write(bytes.Repeat([]byte("\b \b"), utf8.RuneCount(erased)))
		clear(erased)
		line = line[:len(line)-size]
	}
	var key [1]byte
	for tooLong := false; ; {
		if _, err := io.ReadFull(tty, key[:]); err != nil {
			return line, readFailure()
		}
		switch c := key[0]; {
		case c == ctrlC, c == ctrlD && len(line) == 0:
			return line, ErrInterrupted
		case c == ctrlZ:
			return line, errSuspended
		case (c == '\r' || c == '\n') && (kind != pasted || !pending(tty)):
			return input.TrimLineEnd(line), checkAnswer(line, tooLong)
		case c == ctrlU:
			erase(len(line))
		case c == del || c == '\b':
			_, size := utf8.DecodeLastRune(line)
			erase(size)
		case len(line) == cap(line):
			tooLong = true // but read on, to keep the rest from the shell
		case c != ctrlD:
			line = append(line, c)
			if c >= ' ' {
				_, _ = echo.Write(key[:])
			}
		}
	}
}

func readFailure() error {
	if InBackground() {
		return ErrBackground
	}
	return ErrInterrupted
}

func checkAnswer(line []byte, tooLong bool) error {
	switch {
	case tooLong:
		return input.Errorf("longer than the limit of 64 KiB for an answer at a prompt")
	case bytes.ContainsFunc(line, func(r rune) bool { return r < ' ' && r != '\t' && r != '\r' && r != '\n' }):
		// With no echo, nobody would see that it had become part of the secret.
		return input.Errorf("an arrow or control key was pressed: try again, and correct with Backspace or Ctrl-U")
	}
	return nil
}
