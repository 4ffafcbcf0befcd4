package terminal

import (
	"fmt"
	"os"
	"strings"
	"time"
)

// Progress returns a function that draws a bar on stderr, with a count and the
// time left, and one that ends it. The first is nil unless stderr is a terminal.
//
// It is not a library's bar because their start-up work would slow every "get".
func Progress(label string) (update func(done, total int), end func()) {
	if !Is(os.Stderr) {
		return nil, func() {}
	}
	const cells = 20
	start, drawn, width := time.Now(), time.Time{}, 0
	update = func(done, total int) {
		if done == 0 || done < total && time.Since(drawn) < 100*time.Millisecond {
			return
		}
		filled := cells * done / total
		left := time.Duration(float64(time.Since(start)) * float64(total-done) / float64(done))
		line := fmt.Sprintf("%s [%-*s] %d/%d, %s left", label, cells, strings.Repeat("=", filled), done, total, left.Round(time.Second))
		drawn, width = time.Now(), max(width, len(line))
		_, _ = fmt.Fprintf(os.Stderr, "\r%-*s", width, line) // padded, to cover a longer line
	}
	return update, func() {
		if width > 0 {
			_, _ = fmt.Fprintln(os.Stderr)
		}
	}
}
