package launch

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/alknet/vault/alknetcli/internal/programs/redact"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
)

// patience is how long a silent stream is kept once the program has ended. A
// process that it left behind may hold the pipe for ever.
const patience = time.Second

// filterOutput masks the values in both of cmd's streams. Call finish once it has ended.
func filterOutput(cmd *exec.Cmd, values [][]byte, warn func(string)) (finish func() error, err error) {
	stdout, err := startFilter(os.Stdout, values)
	if err != nil {
		return nil, err
	}
	cmd.Stdout, cmd.Stderr = stdout.inlet, stdout.inlet
	filters := []*filter{stdout}
	if !sameFile(os.Stdout, os.Stderr) { // only one pipe keeps their order
		stderr, err := startFilter(os.Stderr, values)
		if err != nil {
			return nil, errors.Join(err, stdout.finish())
		}
		cmd.Stderr = stderr.inlet
		filters = append(filters, stderr)
	}
	return func() error { return finishAll(filters, warn) }, nil
}

func finishAll(filters []*filter, warn func(string)) (err error) {
	unseen, cutOff := 0, false
	for _, f := range filters {
		err = errors.Join(err, f.finish())
		cutOff = cutOff || f.cutOff
		if !terminal.Is(f.dst) {
			unseen += f.masks
		}
	}
	if cutOff {
		warn("a process that the program left running is cut off from its output, and may end at its next write: send its output to a file")
	}
	if unseen > 0 {
		warn(fmt.Sprintf("--redact changed the program's output in %s", output.Plural(unseen, "place")))
	}
	return err
}

func sameFile(a, b *os.File) bool {
	infoA, errA := a.Stat()
	infoB, errB := b.Stat()
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// A filter is a pipe whose content is masked and passed on.
type filter struct {
	inlet, outlet, dst *os.File
	finishing          atomic.Bool
	done               chan error

	// These are set once it is done.
	masks  int
	cutOff bool // some process still had the pipe
}

func startFilter(dst *os.File, values [][]byte) (*filter, error) {
	outlet, inlet, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	f := &filter{inlet: inlet, outlet: outlet, dst: dst, done: make(chan error)}
	go func() {
		w := redact.NewWriter(dst, values)
		_, err := io.Copy(w, f)
		_ = outlet.Close() // after a failure, the program's next write fails too
		err = cmp.Or(err, w.Close())
		f.masks = w.Masks()
		f.done <- err
	}()
	return f, nil
}

// Read renews the deadline each time, so that a slow reader of dst loses nothing.
func (f *filter) Read(p []byte) (int, error) {
	if f.finishing.Load() {
		f.limitWait()
	}
	n, err := f.outlet.Read(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		f.cutOff = true
		return n, io.EOF
	}
	return n, err
}

// On Windows a pipe has no deadline, and is read to its end.
func (f *filter) limitWait() { _ = f.outlet.SetReadDeadline(time.Now().Add(patience)) }

// finish waits for the last output.
func (f *filter) finish() error {
	_ = f.inlet.Close()
	f.finishing.Store(true)
	f.limitWait()
	err := <-f.done
	if err == nil || errors.Is(err, syscall.EPIPE) { // a reader may stop early, as head does
		return nil
	}
	return fmt.Errorf("the program's output was lost: %w", err)
}
