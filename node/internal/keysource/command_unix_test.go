//go:build unix

package keysource

import (
	"errors"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/internal/leftover"
)

func TestAPhraseCommandRunsOnceAndComesAfterTheFiles(t *testing.T) {
	s := newSession(t)
	once := s.file(plain.Phrase)
	s.Files, s.Commands = []string{s.file(other.Phrase)}, []string{"cat " + once + " && rm " + once}
	for range 2 {
		got := must(s.Given(t.Context()))
		if len(got) != 2 || got[1].Fingerprint != plain.Fingerprint || got[1].Path != "" || !got[1].Lasting {
			t.Errorf("got %v", got)
		}
	}
}

func TestWhatAFailedPhraseCommandPrintsIsNeitherUsedNorKept(t *testing.T) {
	file := newSession(t).file(plain.Phrase)
	leftover.Check(t, func() {
		for command, want := range map[string]string{"cat " + file + "; exit 3": "exit status 3", "cat " + file + " " + file: "command's output"} {
			s := newSession(t)
			s.Commands = []string{command}
			_, err := s.Given(t.Context())
			if !errors.Is(err, ErrWrongSecret) || !strings.Contains(err.Error(), want) || errors.As(err, new(*exec.ExitError)) {
				t.Errorf("%s: got %v", command, err)
			}
		}
	}, plain.Phrase)
}

func TestAPhraseCommandThatPrintsTooMuchIsEnded(t *testing.T) {
	s := newSession(t)
	s.Commands = []string{"exec yes"}
	if _, err := s.Given(t.Context()); !errors.As(err, new(input.Error)) || !strings.Contains(err.Error(), "64 KiB") {
		t.Errorf("got %v", err)
	}
}

func TestAPhraseInACommandsPlaceIsNotRepeated(t *testing.T) {
	stderr := newSession(t).file("")
	replaceFile(t, &os.Stderr, stderr)
	t.Setenv("PATH", t.TempDir()) // so that no word of the phrase is a program
	for command, want := range map[string]string{other.Phrase: "not the phrase", "echo its own complaint >&2; exit 1": "exit status 1"} {
		s := newSession(t)
		s.Commands = []string{command}
		if _, err := s.Given(t.Context()); !errors.Is(err, ErrWrongSecret) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v", err)
		}
	}
	if got := string(must(os.ReadFile(stderr))); got != "its own complaint\n" {
		t.Errorf("the commands printed %q", got)
	}
}

func TestAPhraseCommandGetsAKeyboardButNoPipedInput(t *testing.T) {
	replaceFile(t, &os.Stdin, newSession(t).file(plain.Phrase))
	s := newSession(t)
	s.Commands = []string{"cat"}
	s.finds(plain, ErrWrongSecret, 0)
	s.Keyboard = true
	s.finds(plain, nil, 0)
}
