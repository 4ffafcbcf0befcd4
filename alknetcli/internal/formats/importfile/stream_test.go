//go:build unix

package importfile_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/alknet/vault/alknetcli/internal/formats/importfile"
	"github.com/alknet/vault/credstore"
)

// stream reads start and then more from a pipe. It returns how much of more went in.
func stream(t *testing.T, start, more string) (credentials credstore.Credentials, written int, err error) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	done := make(chan int)
	go func() {
		_, _ = w.WriteString(start)
		n, _ := w.WriteString(more)
		_ = w.Close()
		done <- n
	}()
	credentials, err = importfile.Read(fmt.Sprint("/dev/fd/", r.Fd()), importfile.Options{Warn: func(string) {}})
	_ = r.Close()
	return credentials, <-done, err
}

func TestABadStreamIsNotReadToItsEnd(t *testing.T) {
	for _, c := range []struct{ start, repeated, want string }{
		{"", "y\n", "line 1: expected NAME=value"},
		{"", "y", "line 1: expected NAME=value"},
		{"", "\x00", "line 1 is not valid UTF-8"},
		{"A=1\n", "\xff", "line 2 is not valid UTF-8"},
		{"\xff\xfe", "y\x00\n\x00", "line 1: expected NAME=value"},
		{strings.Repeat("A=1\n", 10_000), "y\n", "line 10001"},
		{"", "{}\n", "line 2: expected one JSON object"},
		{"", "[1,", "expected one JSON object"},
		{`{"A":`, "y\n", "invalid JSON"},
	} {
		_, written, err := stream(t, c.start, strings.Repeat(c.repeated, 1<<20))
		if err == nil || !strings.Contains(err.Error(), c.want) || written > 512<<10 {
			t.Errorf("%.20q and %q: %v, after %d bytes", c.start, c.repeated, err, written)
		}
	}
}

func TestAGoodStreamMayBeCutAnywhere(t *testing.T) {
	long := strings.Repeat("🔑", 100_000)
	for _, text := range []string{"A=" + long, "A='\n" + long + "\n'", "#" + long + "\nA=1", `{"A":"` + long + `"}`, "/*" + long + `*/{"A":1}`, `{"A":1,//` + long + "\n}"} {
		if credentials, _, err := stream(t, "", text); err != nil || len(credentials) != 1 {
			t.Errorf("%.10q: %v", text, err)
		}
	}
}
