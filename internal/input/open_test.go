package input

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestStandardInputIsReadOnlyOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte("piped"), 0o600); err != nil {
		t.Fatal(err)
	}
	f, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	original := os.Stdin
	os.Stdin = f
	t.Cleanup(func() {
		os.Stdin = original
		stdinTaken.Store(false)
		_ = f.Close()
	})
	if got, err := ReadFile("-", File); string(got) != "piped" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	stdinTaken.Store(false)
	_, err = FromSecret("-", func(io.Reader) (int, error) {
		return 0, &fs.PathError{Op: "read", Path: "its path", Err: io.ErrNoProgress}
	})
	if err == nil || !strings.HasPrefix(err.Error(), "standard input: read its path") {
		t.Errorf("a failure to read: got %v", err)
	}
	for _, name := range []string{"-", "/dev/stdin", "/dev/fd/0"} {
		if got, err := ReadFile(name, File); !errors.As(err, new(Error)) {
			t.Errorf("%s, the second time: got %q, %v", name, got, err)
		}
	}
}
