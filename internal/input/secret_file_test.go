package input_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/secret"
)

func write(t *testing.T, name, content string) {
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestAPasswordLosesItsBOMAndOneLineEndOnly(t *testing.T) {
	t.Chdir(t.TempDir())
	for content, want := range map[string]string{
		"pw": "pw", "pw\n": "pw", "pw\r\n": "pw", "pw\r": "pw", "\ufeffpw": "pw", "\xff\xfep\x00w\x00\n\x00": "pw",
		"\t pw \t\n": "\t pw \t", "pw\n\n": "pw\n", "p\nw": "p\nw",
	} {
		write(t, "file", content)
		if got, err := input.ReadPassword("file"); err != nil || !got.Equal(secret.Take([]byte(want))) {
			t.Errorf("%q is not read as %q: %v", content, want, err)
		}
	}
	write(t, "file", "caf\xe9")
	if _, err := input.ReadPassword("file"); err == nil || !strings.HasPrefix(err.Error(), "file: ") {
		t.Errorf("a password that is not UTF-8: got %v", err)
	}
}

// People put a secret in a variable that is meant for the path of its file.
func TestAMissingFileIsNamedOnlyIfItsNameIsNoSecret(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.Mkdir("folder", 0o700); err != nil {
		t.Fatal(err)
	}
	const anyFile, keyFile, passwordFile = 1, 2, 3
	for name, quotedUpTo := range map[string]int{
		"legal winner thank year wave sausage worth useful legal winner thank yellow": 0,
		"ghp_16C7e42F292c6912E7710c838347Ae178B4a":                                    0,
		"TOKEN=hunter2": 0,
		"hunter2":       anyFile, "open sesame.": anyFile,
		"hunter2.txt": keyFile, "./hunter2": keyFile, "absent/hunter2": keyFile,
		"folder/hunter2": passwordFile,
	} {
		_, errAny := input.ReadFile(name, input.File)
		_, errKey := input.FromSecret(name, io.ReadAll)
		_, errPassword := input.ReadPassword(name)
		for kind, err := range map[int]error{anyFile: errAny, keyFile: errKey, passwordFile: errPassword} {
			isMissing := errors.Is(err, fs.ErrNotExist) && errors.As(err, new(input.Error))
			if !isMissing || strings.Contains(err.Error(), name) != (kind <= quotedUpTo) {
				t.Errorf("%q as a file of kind %d: got %v", name, kind, err)
			}
		}
	}
}

func TestReadingLeavesNoCopy(t *testing.T) {
	const watched = "a secret of some length"
	long := strings.Repeat(watched+"\n", 500) // more than one chunk
	var utf16 []byte
	for _, c := range []byte(watched) {
		utf16 = append(utf16, c, 0)
	}
	t.Chdir(t.TempDir())
	write(t, "password", watched)
	contents := []string{long, long + "\xff and more", string(utf16), string(utf16) + "\x00\xd8", "\xff\xfe\x00\x00" + watched}
	leftover.Check(t, func() {
		for _, content := range contents {
			text, _, _ := input.ReadText(strings.NewReader(content), input.File)
			clear(text)
			text, _, _ = input.Decode([]byte(content))
			clear(text)
		}
		_, _ = input.Read(strings.NewReader(long), input.Limit{Bytes: 5000})
		_, _ = input.Read(iotest.TimeoutReader(strings.NewReader(long)), input.File)
		password, _ := input.ReadPassword("password")
		password.Wipe()
		_, _ = input.ParseChecked("password", input.File, nil, func([]byte, input.Encoding) (int, error) { return 0, nil })
	}, watched, string(utf16))
}

func TestAStreamThatBreaksOffIsAnError(t *testing.T) {
	_, err := input.Read(iotest.TimeoutReader(bytes.NewReader(make([]byte, 10_000))), input.File)
	if !errors.Is(err, iotest.ErrTimeout) || !errors.As(err, new(input.Error)) {
		t.Errorf("read whole: got %v", err)
	}
	cutShort := io.MultiReader(strings.NewReader("start"), iotest.ErrReader(io.ErrUnexpectedEOF))
	if got, err := input.Read(cutShort, input.File); string(got) != "start" || err != nil {
		t.Errorf("one that only ends early: got %q, %v", got, err)
	}
	_, err = io.ReadAll(input.NewDecoder(iotest.TimeoutReader(strings.NewReader("text"))))
	if !errors.Is(err, iotest.ErrTimeout) {
		t.Errorf("streamed: got %v", err)
	}
}
