package terminal

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"
)

// Progress returns a function that draws a bar on stderr once the work has taken half a
// second, and one that ends it. The first is nil unless stderr is a terminal.
//
// It is not a library's bar because their start-up work would slow every "get".
func Progress(label string) (update func(done, total int), end func()) {
	if !Is(os.Stderr) {
		return nil, func() {}
	}
	b := &bar{out: os.Stderr, label: label}
	return b.update, b.end
}

type bar struct {
	out        io.Writer
	label      string
	start, due time.Time
	width      int // of the longest line that was drawn
}

func (b *bar) update(done, total int) {
	const cells, quiet, between = 20, 500 * time.Millisecond, 100 * time.Millisecond
	now := time.Now()
	if b.start.IsZero() { // not before, since a prompt may have come first
		b.start, b.due = now, now.Add(quiet)
	}
	show := now.After(b.due)
	if done == total {
		show = b.width > 0
	}
	if !show || done == 0 {
		return
	}
	filled := strings.Repeat("=", cells*done/total)
	left := time.Duration(float64(now.Sub(b.start)) * float64(total-done) / float64(done))
	line := fmt.Sprintf("%s [%-*s] %d/%d, %s left", b.label, cells, filled, done, total, left.Round(time.Second))
	b.due, b.width = now.Add(between), max(b.width, len(line))
	_, _ = fmt.Fprintf(b.out, "\r%-*s", b.width, line) // padded, to cover a longer line
}

func (b *bar) end() {
	if b.width > 0 {
		_, _ = fmt.Fprintln(b.out)
	}
}
