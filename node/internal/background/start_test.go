//go:build linux || darwin

package background

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/alknet/vault/internal/leftover"
)

// With these arguments the test binary is a background process.
const (
	serveArgument = "serve"
	checkArgument = "serve-and-check-wipes"
)

func isBackgroundProcess() bool {
	return len(os.Args) == 3 && (os.Args[1] == serveArgument || os.Args[1] == checkArgument)
}

func TestMain(m *testing.M) {
	if isBackgroundProcess() {
		serveAndReport(Socket(os.Args[2]))
		return
	}
	os.Exit(m.Run())
}

// serveAndReport writes files beside the socket: at the start what it inherited, and at
// the end how Serve returned.
func serveAndReport(s Socket) {
	report := func(kind string, facts ...any) {
		path := fmt.Sprint(s, ".", kind)
		_ = os.WriteFile(path+".draft", []byte(strings.TrimSpace(fmt.Sprintln(facts...))), 0o600)
		_ = os.Rename(path+".draft", path)
	}
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	leadsSession := must(unix.Getsid(0)) == os.Getpid()
	report("start", os.Getenv("CALLERS_SECRET") != "", must(os.Getwd()), leadsSession)

	var err error
	serve := func() { err = s.Serve(ctx) }
	unwiped := 0
	if os.Args[1] == checkArgument {
		for _, object := range must(leftover.Heap(serve)) {
			if object.Finalizer && object.From("github.com/alknet/vault/secret.") {
				unwiped++
			}
		}
	} else {
		serve()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	report("end", err, unwiped)
}

func start(t *testing.T, s Socket, argument string, left time.Duration) {
	t.Cleanup(func() { _, _ = s.Stop() })
	must(0, s.Start(t.Context(), []string{must(os.Executable()), argument}, heldFor(left)))
}

// waitForEnd returns once a process has ended with no error and no secret unwiped.
func waitForEnd(t *testing.T, s Socket) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !exists(s + ".end"); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the process does not end")
		}
	}
	if got := string(must(os.ReadFile(string(s + ".end")))); got != "<nil> 0" {
		t.Errorf("its error and its number of unwiped secrets are %s", got)
	}
	must(0, os.Remove(string(s+".end")))
}

func TestTheProcessInheritsNothingAndItsSocketIsPrivate(t *testing.T) {
	t.Setenv("CALLERS_SECRET", "hunter2")
	defer syscall.Umask(syscall.Umask(0))
	r, w, err := os.Pipe()
	must(0, err)
	defer func() { _ = r.Close() }()
	must(unix.FcntlInt(w.Fd(), unix.F_SETFD, 0)) // as a shell leaves a file open

	s := newSocket(t)
	start(t, s, serveArgument, time.Hour)
	if got := string(must(os.ReadFile(string(s + ".start")))); got != "false / true" {
		t.Errorf("whether it has the variables, its folder, and whether it has its own session: %s", got)
	}
	leftover.Check(t, func() {
		held := must(s.Ask())
		defer held.Wipe()
		if !held.Passphrase.Equal(heldFor(0).Passphrase) {
			t.Error("the process gives another passphrase")
		}
	})
	if mode := must(os.Lstat(string(s))).Mode(); mode != fs.ModeSocket|0o600 {
		t.Errorf("the socket has the mode %v", mode)
	}
	must(0, w.Close())
	must(0, r.SetReadDeadline(time.Now().Add(30*time.Second)))
	if _, err := io.ReadAll(r); err != nil {
		t.Errorf("the process keeps the caller's file open: %v", err)
	}
}

func TestStopEndsEvenAFrozenProcessWhichThenWipesItsKeys(t *testing.T) {
	s := newSocket(t)
	start(t, s, checkArgument, time.Hour)
	conn, pid, err := s.dial()
	must(0, must(conn, err).Close())
	if pid > 0 {
		must(0, syscall.Kill(pid, syscall.SIGSTOP))
		defer func() {
			if t.Failed() {
				_ = syscall.Kill(pid, syscall.SIGKILL)
			}
		}()
	}
	if found, err := s.Stop(); !found || err != nil || exists(s) {
		t.Errorf("got %v, %v", found, err)
	}
	if pid > 0 {
		waitForEnd(t, s)
	}
}

func TestTheProcessEndsWhenItsTimeIsUp(t *testing.T) {
	t.Parallel()
	s := newSocket(t)
	start(t, s, serveArgument, 100*time.Millisecond)
	waitForEnd(t, s)
	if exists(s) {
		t.Error("the socket is left")
	}
}

func TestAProcessWhoseSocketIsReplacedEndsAndLeavesTheNewOne(t *testing.T) {
	t.Parallel()
	s := newSocket(t)
	start(t, s, serveArgument, time.Hour)
	other, listener := newListener(t)
	must(0, os.Rename(string(other), string(s)))
	waitForEnd(t, s)
	must(0, listener.Close())
	if !exists(s) {
		t.Error("the new socket was removed")
	}
}

func TestStartSaysWhyTheProcessFailed(t *testing.T) {
	err := (newSocket(t) + "/absent/socket").Start(t.Context(), []string{must(os.Executable()), serveArgument}, heldFor(time.Hour))
	if err == nil || !strings.Contains(err.Error(), "no such file") {
		t.Errorf("got %v", err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := newSocket(t).Start(ctx, []string{"/bin/sh", "-c", "while kill -0 $PPID; do /bin/sleep 1; done 2>/dev/null"}, heldFor(time.Hour)); err == nil {
		t.Error("a process that never gets ready has started")
	}
}
