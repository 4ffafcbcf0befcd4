//go:build linux || darwin

package background

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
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

// idle is a shell command that lasts as long as the tests do.
const idle = "while kill -0 $PPID; do /bin/sleep 1; done >/dev/null 2>&1"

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
	report("pid", os.Getpid())
	report("start", os.Getenv("CALLERS_SECRET") != "", must(os.Getwd()), leadsSession)

	if leadsSession {
		terminate(0) // as for a process in another namespace: no signal may come back to this one
	}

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

// command runs the test binary. A background process gets no variables, so those that
// .ci/mutate sets to put a bug in are passed to it as arguments of env.
func command(argument string) []string {
	variables := slices.DeleteFunc(os.Environ(), func(v string) bool { return !strings.HasPrefix(v, "MUTANT") })
	return slices.Concat([]string{"/usr/bin/env"}, variables, []string{must(os.Executable()), argument})
}

func waitUntil(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !happened(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

func isGone(pid int) bool { return syscall.Kill(pid, 0) != nil }

func start(t *testing.T, s Socket, argument string, left time.Duration) {
	t.Cleanup(func() { _, _ = s.Stop() })
	must(0, s.Start(t.Context(), command(argument), heldFor(left)))
}

// waitForEnd returns once a process has ended with no error and no secret unwiped.
func waitForEnd(t *testing.T, s Socket) {
	t.Helper()
	waitUntil(t, "the process ends", func() bool { return exists(s + ".end") })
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
	leftover.Check(t, func() { _, _ = readNames("/") })
	must(0, w.Close())
	must(0, r.SetReadDeadline(time.Now().Add(30*time.Second)))
	if _, err := io.ReadAll(r); err != nil {
		t.Errorf("the process keeps the caller's file open: %v", err)
	}
}

func TestStopEndsEvenAFrozenProcessWhichThenWipesItsKeys(t *testing.T) {
	s := newSocket(t)
	start(t, s, checkArgument, time.Hour)
	pid := 0
	must(fmt.Sscan(string(must(os.ReadFile(string(s+".pid")))), &pid))
	if runtime.GOOS == "linux" { // macOS may not name a process that has not accepted the connection
		must(0, syscall.Kill(pid, syscall.SIGSTOP))
	}
	if found, err := s.Stop(); !found || err != nil || exists(s) {
		t.Errorf("got %v, %v", found, err)
	}
	waitForEnd(t, s)
	waitUntil(t, "no zombie is left", func() bool { return isGone(pid) })
}

func TestTerminateSendsSIGTERM(t *testing.T) {
	cmd := exec.Command("/bin/sleep", "10")
	must(0, cmd.Start())
	terminate(cmd.Process.Pid)
	if err := cmd.Wait(); cmd.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGTERM {
		t.Errorf("got %v", err)
	}
}

func TestAStartThatFailsLeavesNeitherProcess(t *testing.T) {
	s := newSocket(t)
	start(t, s, serveArgument, time.Hour)
	err := s.Start(t.Context(), []string{"/bin/sh", "-c", "/bin/cat >/dev/null; echo $$; " + idle}, heldFor(time.Hour))
	var pid int
	must(fmt.Sscanf(err.Error(), `the background process did not start, and said "%d"`, &pid))
	if !isGone(pid) || exists(s) {
		t.Errorf("the new process is gone: %v; the old one's socket is there: %v", isGone(pid), exists(s))
	}
}

func TestAProcessThatCannotTakeTheSocketsPlaceLeavesNoOther(t *testing.T) {
	s := newSocket(t)
	must(0, os.Mkdir(string(s), 0o700))
	_, _, err := s.listen()
	if entries := must(os.ReadDir(filepath.Dir(string(s)))); err == nil || len(entries) != 1 {
		t.Errorf("got %v and %v", err, entries)
	}
}

func TestTheLongestPathThatIsAllowedWorks(t *testing.T) {
	s := newSocket(t)
	for (s + "x").Check() == nil {
		s += "x"
	}
	for path, fits := range map[Socket]bool{s: true, s + "x": false} {
		listener, err := net.Listen("unix", string(path))
		if (err == nil) != fits {
			t.Errorf("a path of %d bytes: got %v", len(path), err)
		}
		if err == nil {
			must(0, listener.Close())
		}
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
	err := (newSocket(t) + "/absent/socket").Start(t.Context(), command(serveArgument), heldFor(time.Hour))
	if err == nil || !strings.Contains(err.Error(), "no such file") {
		t.Errorf("got %v", err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := newSocket(t).Start(ctx, []string{"/bin/sh", "-c", idle}, heldFor(time.Hour)); err == nil {
		t.Error("a process that never gets ready has started")
	}
}
