// Package terminal talks to a person: hidden prompts, progress bars, and text
// made safe to show.
package terminal

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// Is reports whether f is a terminal.
func Is(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// Escape replaces what could move the cursor or reorder text, line ends apart.
func Escape(text string) string {
	var b strings.Builder
	for _, r := range strings.ToValidUTF8(text, "\ufffd") {
		if r == '\n' || unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return b.String()
}

// Name returns a record's name for one line of output. For a script, only a name
// that no store accepts is quoted; for a terminal, any with invisible characters.
func Name(name string, onTerminal bool) string {
	unsafe := func(r rune) bool { return unicode.IsControl(r) || onTerminal && !unicode.IsGraphic(r) }
	if !utf8.ValidString(name) || strings.ContainsFunc(name, unsafe) {
		return strconv.Quote(name)
	}
	return name
}

// Progress returns a function that draws a bar on stderr, with a count and the
// time left, and one that ends it. The first is nil unless stderr is a terminal.
func Progress(label string) (update func(done, total int), end func()) {
	if !Is(os.Stderr) {
		return nil, func() {}
	}
	var bar *progressbar.ProgressBar
	update = func(done, total int) {
		if total == 0 {
			return
		}
		if bar == nil {
			bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription(label),
				progressbar.OptionShowCount(), progressbar.OptionSetWidth(20), progressbar.OptionShowElapsedTimeOnFinish(),
				progressbar.OptionThrottle(50*time.Millisecond))
		} else if total != bar.GetMax() {
			bar.ChangeMax(total)
		}
		_ = bar.Set(done) // a bar that cannot be drawn is no reason to stop
	}
	return update, func() {
		if bar != nil {
			_, _ = fmt.Fprintln(os.Stderr)
			bar = nil
		}
	}
}
