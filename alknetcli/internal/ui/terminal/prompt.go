package terminal

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

// InterruptedStatus is the exit status after Ctrl-C, as shells report it.
const InterruptedStatus = 130

// Tries is how often a person may answer before a mistake ends the command.
const Tries = 3

var (
	// ErrInterrupted means that the person pressed Ctrl-C, or Ctrl-D for no answer.
	ErrInterrupted = errors.New("interrupted")
	// ErrBackground means that the terminal is another job's, and will not be handed over.
	ErrBackground = errors.New("a process in the background cannot prompt")
)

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
func Ask(prompt string) (secret.Bytes, error) { return askAlone(prompt, hidden) }

// AskPasted is [Ask] for text that may be pasted with line breaks. It takes all
// the lines that arrive together, which would otherwise go to the shell.
func AskPasted(prompt string) (secret.Bytes, error) { return askAlone(prompt, pasted) }

// AskTwice is [Ask] for an answer that nothing else can check. An empty answer
// is not asked for again.
func AskTwice(prompt string) (secret.Bytes, error) {
	defer takeTurn()()
	for range Tries {
		first, err := ask(prompt, hidden)
		if err != nil || first.Len() == 0 {
			return first, err
		}
		second, err := ask("Once more: ", hidden)
		same := err == nil && first.Equal(second)
		second.Wipe()
		if same {
			return first, nil
		}
		first.Wipe()
		if err != nil {
			return secret.Bytes{}, err
		}
		prompt = differ + strings.TrimPrefix(prompt, differ)
	}
	return secret.Bytes{}, input.Errorf("the two answers differ; nothing was changed")
}

const differ = "The two answers differ. "

// AskYesOrNo has no default, for questions where either answer may lose something.
func AskYesOrNo(question string) (bool, error) {
	for {
		answer, err := askAlone(question+" [y/n] ", shown)
		if errors.As(err, new(input.Error)) {
			continue
		}
		if err != nil {
			return false, err
		}
		word, err := answer.ExposeCopy()
		if err != nil {
			return false, err
		}
		switch strings.ToLower(strings.TrimSpace(string(word))) {
		case "y", "yes":
			return true, nil
		case "n", "no":
			return false, nil
		}
	}
}

// askAlone waits for the prompts of other commands in the same pipeline.
func askAlone(prompt string, kind answerKind) (secret.Bytes, error) {
	defer takeTurn()()
	return ask(prompt, kind)
}

func ask(prompt string, kind answerKind) (secret.Bytes, error) {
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
	for {
		line, err := askRaw(in, out, prompt, kind)
		if err == nil {
			return secret.Take(line), nil
		}
		clear(line)
		if !errors.Is(err, errSuspended) {
			return secret.Bytes{}, err
		}
		suspend()
	}
}

// askRaw uses raw mode, since a terminal's own line editing silently cuts long lines.
func askRaw(in *os.File, out io.Writer, prompt string, kind answerKind) ([]byte, error) {
	if !awaitForeground(in) {
		return nil, ErrBackground
	}
	restore, err := makeRaw(in)
	if err != nil {
		return nil, err
	}
	_, _ = fmt.Fprint(out, Escape(prompt))
	line, err := readLine(in, out, kind)
	restore()
	_, _ = fmt.Fprintln(out)
	return line, err
}

// device returns f if it is a terminal, or else opens the named one.
func device(f *os.File, name string) (tty *os.File, release func(), err error) {
	if Is(f) {
		return f, func() {}, nil
	}
	tty, err = os.OpenFile(name, os.O_RDWR, 0)
	return tty, func() { _ = tty.Close() }, err
}
