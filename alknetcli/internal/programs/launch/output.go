package launch

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/alknet/vault/alknetcli/internal/programs/redact"
)

// patience is how long a silent stream is kept once the program has ended. A
// process that it left behind may hold the pipe for ever.
const patience = time.Second

// valuesToMask returns copies, and warns of the values that are too short.
func (p Program) valuesToMask() (values [][]byte, err error) {
	var short []string
	for _, c := range slices.Concat(p.Variables, p.Files) {
		if c.Value.Len() < redact.MinLength {
			short = append(short, strconv.Quote(c.Name))
			continue
		}
		value, err := c.Value.ExposeCopy()
		if err != nil {
			wipe(values)
			return nil, err
		}
		values = append(values, value)
		// Most programs drop a file's last line end, as "$(cat FILE)" does.
		if trimmed := bytes.TrimRight(value, "\r\n"); len(trimmed) < len(value) {
			values = append(values, trimmed)
		}
	}
	if len(short) > 0 {
		p.Warn(fmt.Sprintf("values under %d bytes are not masked: %s", redact.MinLength, strings.Join(short, ", ")))
	}
	return values, nil
}

func wipe(values [][]byte) {
	for _, value := range values {
		clear(value)
	}
}

// filterOutput masks the values in both of cmd's streams. Call finish once it has ended.
func filterOutput(cmd *exec.Cmd, values [][]byte) (finish func() error, err error) {
	stdout, err := startFilter(os.Stdout, values)
	if err != nil {
		return nil, err
	}
	cmd.Stdout = stdout.inlet
	if sameFile(os.Stdout, os.Stderr) { // only one pipe keeps their order
		cmd.Stderr = stdout.inlet
		return stdout.finish, nil
	}
	stderr, err := startFilter(os.Stderr, values)
	if err != nil {
		return nil, errors.Join(err, stdout.finish())
	}
	cmd.Stderr = stderr.inlet
	return func() error { return errors.Join(stdout.finish(), stderr.finish()) }, nil
}

func sameFile(a, b *os.File) bool {
	infoA, errA := a.Stat()
	infoB, errB := b.Stat()
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// A filter is a pipe whose content is masked and passed on.
type filter struct {
	inlet, outlet *os.File
	finishing     atomic.Bool
	done          chan error
}

func startFilter(dst io.Writer, values [][]byte) (*filter, error) {
	outlet, inlet, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	f := &filter{inlet: inlet, outlet: outlet, done: make(chan error)}
	go func() {
		w := redact.NewWriter(dst, values)
		_, err := io.Copy(w, f)
		_ = outlet.Close() // after a failure, the program's next write fails too
		f.done <- cmp.Or(err, w.Close())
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
