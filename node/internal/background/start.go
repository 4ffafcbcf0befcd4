package background

import (
	"bufio"
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"syscall"
)

// ready is the line that a background process prints once it listens.
const ready = "ready\n"

// Supported reports whether this system can have a background process.
func Supported() bool { return checkSystem() == nil }

// Check returns an error if no background process could listen at s.
func (s Socket) Check() error {
	const maxPath = len(syscall.RawSockaddrUnix{}.Path) - 1
	if len(s) > maxPath {
		return fmt.Errorf("the home's path is too long for a socket: %s has %d bytes, and the limit is %d", s, len(s), maxPath)
	}
	return checkSystem()
}

// Start ends any earlier background process, starts a new one, and returns once that
// listens. It runs command with s as a last argument, and the command must call
// [Socket.Serve].
func (s Socket) Start(ctx context.Context, command []string, held Held) error {
	if _, err := s.Stop(); err != nil {
		return err
	}
	cmd := exec.Command(command[0], slices.Concat(command[1:], []string{string(s)})...)
	cmd.Env = []string{} // the caller's variables may hold secrets
	cmd.Dir = "/"
	cmd.SysProcAttr = detached()
	in, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = cmd.Process.Kill() })()

	_ = held.write(in) // if this fails, the process says why
	_ = in.Close()
	line, _ := bufio.NewReader(out).ReadString('\n')
	if line != ready {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		return fmt.Errorf("the background process did not start, and said %q", strings.TrimSpace(line))
	}
	go func() { _ = cmd.Wait() }() // or the process would stay a zombie for as long as the caller runs
	return nil
}
