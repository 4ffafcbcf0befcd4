package terminal

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

// InterruptedStatus is the exit status after Ctrl-C, as shells report it.
const InterruptedStatus = 130

// ErrInterrupted means that the person pressed Ctrl-C, or Ctrl-D for no answer.
var ErrInterrupted = errors.New("interrupted")

// CanAsk reports whether someone is there to answer. With stdin and stderr both
// redirected the command is in a script, even if the script has a terminal.
func CanAsk() bool {
	if Is(os.Stdin) {
		return true
	}
	if !Is(os.Stderr) {
		return false
	}
	tty, err := os.OpenFile(inputDevice, os.O_RDWR, 0)
	return err == nil && tty.Close() == nil
}

// Ask prompts for one line, without echo.
func Ask(prompt string) (secret.Bytes, error) { return ask(prompt, false) }

// AskPasted is [Ask] for text that may be pasted with line breaks. It takes all
// the lines that arrive together, which would otherwise go to the shell.
func AskPasted(prompt string) (secret.Bytes, error) { return ask(prompt, true) }

// AskTwice is [Ask] for an answer that nothing else can check. An empty answer
// is not asked for again.
func AskTwice(prompt string) (secret.Bytes, error) {
	first, err := Ask(prompt)
	if err != nil || first.Len() == 0 {
		return first, err
	}
	second, err := Ask("Once more: ")
	defer second.Wipe()
	if err == nil && !first.Equal(second) {
		err = input.Errorf("the two answers differ; nothing was changed")
	}
	if err != nil {
		first.Wipe()
	}
	return first, err
}

func ask(prompt string, pasted bool) (secret.Bytes, error) {
	in, closeIn, err := device(os.Stdin, inputDevice)
	if err != nil {
		return secret.Bytes{}, err
	}
	defer closeIn()
	out, closeOut, err := device(os.Stderr, outputDevice)
	if err != nil {
		out = os.Stderr
	}
	defer closeOut()

	// Raw mode, since a terminal's own line editing silently cuts long lines.
	restore, err := makeRaw(in)
	if err != nil {
		return secret.Bytes{}, err
	}
	_, _ = fmt.Fprint(out, Escape(prompt))
	line, err := readLine(in, pasted)
	restore()
	_, _ = fmt.Fprintln(out)
	if err != nil {
		clear(line)
		return secret.Bytes{}, err
	}
	return secret.Take(line), nil
}

// device returns f if it is a terminal, or else opens the named one.
func device(f *os.File, name string) (tty *os.File, release func(), err error) {
	if Is(f) {
		return f, func() {}, nil
	}
	tty, err = os.OpenFile(name, os.O_RDWR, 0)
	return tty, func() { _ = tty.Close() }, err
}

// makeRaw turns echo off until restore is called or a signal ends the process.
func makeRaw(tty *os.File) (restore func(), err error) {
	signals, done := make(chan os.Signal, 1), make(chan struct{})
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	fd := int(tty.Fd())
	state, err := term.MakeRaw(fd)
	if err != nil {
		signal.Stop(signals)
		return nil, err
	}
	go func() {
		select {
		case <-signals:
			_ = term.Restore(fd, state)
			os.Exit(InterruptedStatus)
		case <-done:
		}
	}()
	return func() {
		_ = term.Restore(fd, state)
		signal.Stop(signals)
		close(done)
	}, nil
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

func readLine(tty *os.File, pasted bool) ([]byte, error) {
	const ctrlC, ctrlD, ctrlU, del = 3, 4, 21, 127
	line := make([]byte, 0, input.Phrase.Bytes)
	var key [1]byte
	for tooLong := false; ; {
		if _, err := io.ReadFull(tty, key[:]); err != nil {
			return line, ErrInterrupted
		}
		switch c := key[0]; {
		case c == ctrlC, c == ctrlD && len(line) == 0:
			return line, ErrInterrupted
		case (c == '\r' || c == '\n') && (!pasted || !pending(tty)):
			return input.TrimLineEnd(line), checkAnswer(line, tooLong)
		case c == ctrlU:
			clear(line)
			line = line[:0]
		case c == del || c == '\b':
			_, size := utf8.DecodeLastRune(line)
			clear(line[len(line)-size:])
			line = line[:len(line)-size]
		case len(line) == cap(line):
			tooLong = true // but read on, to keep the rest from the shell
		case c != ctrlD:
			line = append(line, c)
		}
	}
}
