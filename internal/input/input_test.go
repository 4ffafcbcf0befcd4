package input_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/alknet/vault/internal/input"
)

func TestEncodings(t *testing.T) {
	want := strings.Repeat("A=é🔑\r\n", 20_000) // longer than the stream's buffer
	for i, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		raw, err := e.NewEncoder().String(want)
		if err != nil {
			t.Fatal(err)
		}
		if got, _, err := input.ReadText(strings.NewReader(raw), input.File); err != nil || string(got) != want {
			t.Errorf("encoding %d, whole: %v", i, err)
		}
		if got, err := io.ReadAll(input.NewDecoder(iotest.HalfReader(strings.NewReader(raw)))); err != nil || string(got) != want {
			t.Errorf("encoding %d, streamed: %v", i, err)
		}
	}
}

func TestInvalidTextIsNamedByLine(t *testing.T) {
	for raw, want := range map[string]string{
		"a\r\nb\rc=caf\xe9":             "line 3 is not valid UTF-8",
		"a\nb\x00":                      "line 2 is not valid UTF-8",
		"\xff\xfe\n\x00\x00\xd8a\x00":   "line 2 is not valid UTF-16",
		"\xff\xfea\x00\x00\x00":         "line 1 is not valid UTF-16",
		"\xff\xfea\x00b":                "line 1 is not valid UTF-16",
		"\xff\xfe\x00\x00a\x00\x00\x00": "UTF-32",
	} {
		if _, _, err := input.Decode([]byte(raw)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", raw, err)
		}
	}
}

func TestLimitIsExact(t *testing.T) {
	limit := input.Limit{Bytes: 10_000, Name: "ten thousand"}
	if got, err := input.Read(bytes.NewReader(make([]byte, 10_000)), limit); err != nil || len(got) != 10_000 {
		t.Errorf("at the limit: %v", err)
	}
	if _, err := input.Read(bytes.NewReader(make([]byte, 10_001)), limit); err == nil || !strings.Contains(err.Error(), limit.Name) {
		t.Errorf("past it: got %v", err)
	}
}

func TestAFileOfExactlyTheLimitIsRead(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "file", "12345")
	if got, err := input.ReadFile("file", input.Limit{Bytes: 5}); string(got) != "12345" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

// Each stream breaks off after its start, so the error shows whether the start was enough.
func TestABadStreamFailsBeforeItsEnd(t *testing.T) {
	errBad, errEnd := errors.New("bad start"), errors.New("the stream's end was awaited")
	check := func(text []byte) error {
		if bytes.Contains(text, []byte("!")) {
			return errBad
		}
		return nil
	}
	for start, want := range map[string]string{
		"bad!": errBad.Error(), "some text, then!": errBad.Error(), "not MARK!": errBad.Error(), "\xffabc": "not valid UTF-8",
		strings.Repeat("a", 5000) + "!" + strings.Repeat("a", 5000): errBad.Error(),
		"MARK!\xff\xff\xff\xff": errEnd.Error(), "cut short \xf0\x9f\x94": errEnd.Error(), "!\x00a": errEnd.Error(),
	} {
		stream := io.MultiReader(iotest.OneByteReader(strings.NewReader(start)), iotest.ErrReader(errEnd))
		if _, err := input.ReadTextOr(stream, input.File, "MARK", check); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v", start, err)
		}
	}
}

func TestALongStreamIsCheckedOnlyAFewTimes(t *testing.T) {
	checked := 0
	_, err := input.ReadTextOr(strings.NewReader(strings.Repeat("a", 8<<20)), input.File, "MARK", func(text []byte) error {
		checked += len(text)
		return nil
	})
	if err != nil || checked > 4<<20 {
		t.Errorf("%d bytes were checked: %v", checked, err)
	}
}

// Decoding loses nothing, and a stream decodes as the whole does.
func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\n", "\xef\xbb\xbfé", "\xff\xfe=\xd8\x11\xdd", "\x00a\x00b", "\xe9"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		text, encoding, err := input.Decode(bytes.Clone(raw))
		streamed, errStream := io.ReadAll(input.NewDecoder(bytes.NewReader(raw)))
		if (err == nil) != (errStream == nil) {
			t.Fatalf("whole: %v; streamed: %v", err, errStream)
		}
		if err == nil && (!utf8.Valid(text) || !bytes.Equal(text, streamed) || !bytes.Equal(encoding.Encode(text), raw)) {
			t.Errorf("decoded as %q and %q", text, streamed)
		}
	})
}
