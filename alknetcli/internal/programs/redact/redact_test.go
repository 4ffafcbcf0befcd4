package redact

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func split(values string) [][]byte { return bytes.Split([]byte(values), []byte(",")) }

// reference returns all of text masked, and the part of it that no later byte could change.
func reference(text []byte, values [][]byte) (whole, decided string) {
	covered, open := make([]bool, len(text)), len(text)
	for _, value := range values {
		for i := 0; i < len(text) && len(value) >= MinLength; i++ {
			if bytes.HasPrefix(text[i:], value) {
				copy(covered[i:], slices.Repeat([]bool{true}, len(value)))
			} else if bytes.HasPrefix(value, text[i:]) {
				open = min(open, i)
			}
		}
	}
	var out []byte
	decidedLength := 0
	for i, c := range text {
		if !covered[i] {
			out = append(out, c)
		} else if i == 0 || !covered[i-1] {
			out = append(out, mask...)
		}
		if i < open {
			decidedLength = len(out)
		}
	}
	return string(out), string(out[:decidedLength])
}

// compare checks the output after every write, so it also finds what is held too long.
func compare(t *testing.T, text []byte, values [][]byte, step int) string {
	t.Helper()
	var out strings.Builder
	w, seen := NewWriter(&out, values), 0
	for piece := range slices.Chunk(text, step) {
		n, err := w.Write(piece)
		seen += n
		if _, want := reference(text[:seen], values); err != nil || out.String() != want {
			t.Fatalf("%q in %q, by %d: got %q, %v, want %q", values, text[:seen], step, out.String(), err, want)
		}
	}
	err := w.Close()
	if want, _ := reference(text, values); err != nil || out.String() != want {
		t.Fatalf("%q in %q, by %d: got %q, %v, want %q", values, text, step, out.String(), err, want)
	}
	return out.String()
}

func TestMasks(t *testing.T) {
	for _, c := range []struct{ values, text, want string }{
		{"hunter2", "a hunter2 b hunter2", "a # b #"},
		{"hunter2", "hunter2hunter2 hunter", "# hunter"},
		{"abcdef,defghi", "<abcdefghi>", "<#>"},
		{"secret,a secret key", "a secret ke, a secret key", "a # ke, #"},
		{"abababab", "abaababababa", "aba#a"},
		{"one\ntwo\n", "one\none\ntwo\n.", "one\n#."},
		{"REDACTED,hunter2", "hunter2", "#"},
		{"short,", "short", "short"},
	} {
		for step := 1; step <= len(c.text); step++ {
			got := compare(t, []byte(c.text), split(c.values), step)
			if got != strings.ReplaceAll(c.want, "#", mask) {
				t.Errorf("%q in %q: got %q", c.values, c.text, got)
			}
		}
	}
}

// Two letters make the overlaps and near misses that random bytes never would.
func TestDenseOverlaps(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	word := func(n int) (b []byte) {
		for range n {
			b = append(b, "aab"[random.IntN(3)])
		}
		return b
	}
	for round := range 1000 {
		values := [][]byte{word(6), word(7), word(5 + random.IntN(9))}
		for range round % 4 * 6 { // enough to be searched, and not just compared
			values = append(values, word(7+random.IntN(40)))
		}
		compare(t, word(80), values, 1+random.IntN(40))
	}
}

func FuzzWriter(f *testing.F) {
	f.Add("abcdef,defghi", []byte("abcdefghi abcde"), byte(0))
	f.Add("aaaaaa,aabaabaa", []byte("aaaaaaabaabaabaaaaa"), byte(9))
	f.Fuzz(func(t *testing.T, values string, text []byte, step byte) {
		compare(t, text[:min(len(text), 300)], split(values), int(step)+1)
	})
}

// The worst stream is one that always could be a value, and keeps being one.
func TestMemoryIsBounded(t *testing.T) {
	value := make([]byte, 3*chunkSize)
	var out strings.Builder
	w := NewWriter(&out, [][]byte{value})
	_, err := w.Write(make([]byte, 30*len(value)))
	if err != nil || out.String() != mask {
		t.Errorf("got %.40q, %v", out.String(), err)
	}
	if size := w.held.Cap() + w.marks.Cap() + cap(w.out); size > 12*len(value) {
		t.Errorf("it keeps %d bytes for a value of %d", size, len(value))
	}
}

// Each line of the log nearly matches a tenth of the 100 values, and one line in ten holds one.
func BenchmarkWriter(b *testing.B) {
	for _, lines := range []int{1, 50} {
		b.Run(fmt.Sprint("lines=", lines), func(b *testing.B) { benchmarkWriter(b, lines) })
	}
}

func benchmarkWriter(b *testing.B, lines int) {
	random := rand.New(rand.NewPCG(1, 2))
	var values, forms [][]byte
	for i := range 100 {
		value := fmt.Appendf(nil, "%016x%016x", random.Uint64(), random.Uint64())
		if i%10 == 0 {
			value = append([]byte("https://"), value...)
		}
		for range lines - 1 {
			value = fmt.Appendf(value, "\n%016x%016x", random.Uint64(), random.Uint64())
		}
		values, forms = append(values, value), append(forms, Forms(value)...)
	}
	var log []byte
	for i := 0; len(log) < 1<<20; i++ {
		log = fmt.Appendf(log, "2026-01-02T15:04:05Z INFO request=%016x GET https://example.com/items/%d status=200 took=12ms\n", random.Uint64(), i)
		if i%10 == 0 {
			log = append(log, values[random.IntN(len(values))]...)
		}
	}
	w := NewWriter(io.Discard, forms)
	b.SetBytes(int64(len(log)))
	b.ReportAllocs()
	for b.Loop() {
		_, _ = w.Write(log)
	}
}
