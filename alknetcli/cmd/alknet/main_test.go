package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"maps"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
	"github.com/alknet/vault/vectors"
)

// binary is the real command, built once for all the tests.
var binary string

func TestMain(m *testing.M) {
	// A run in the background ignores these, and the commands would inherit that.
	for _, sig := range []os.Signal{os.Interrupt, syscall.SIGHUP} {
		if signal.Ignored(sig) {
			signal.Notify(make(chan os.Signal, 1), sig)
		}
	}
	dir, err := os.MkdirTemp("", "alknet-test")
	if err != nil {
		log.Fatal(err)
	}
	binary = filepath.Join(dir, "alknet")
	if runtime.GOOS == "windows" {
		binary += ".exe"
	}
	code := 1
	// One test runs the command as another user.
	if out, err := exec.Command("go", "build", "-ldflags=-w", "-o", binary, ".").CombinedOutput(); err != nil || os.Chmod(dir, 0o755) != nil {
		fmt.Printf("building the command: %v\n%s", err, out)
	} else {
		code = m.Run()
	}
	postgrestest.Stop()
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// must is called as must(f())(t). It returns f's value, or ends the test t if f has
// failed. A panic would end all the package's tests, and leave their servers running.
func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// slow leaves a test to the full run, so that the plain one suits every edit.
func slow(t *testing.T) {
	t.Helper()
	if !isSlowRun() {
		t.Skip("slow: set ALKNET_TEST_SLOW=1")
	}
}

func isSlowRun() bool { return os.Getenv("ALKNET_TEST_SLOW") != "" }

// A node is a scratch folder and an environment that keeps the command inside it.
type node struct {
	*testing.T
	dir   string
	store string // a PostgreSQL URL, or empty for the home's SQLite file
	env   []string
}

func newNode(t *testing.T) *node {
	// A short path leaves room for a socket's name.
	n := &node{T: t, dir: must(os.MkdirTemp("", "node"))(t)}
	t.Cleanup(func() { _ = os.RemoveAll(n.dir) })
	return n
}

// restored returns a node with a store under the vectors' first phrase.
func (n *node) restored() *node {
	n.ok(vectors.Keys()[0].Phrase, "init", "--restore")
	return n
}

// onBoth runs a test with each backend.
func onBoth(t *testing.T, test func(*node)) {
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		test(newNode(t))
	})
	t.Run("postgres", func(t *testing.T) {
		slow(t)
		t.Parallel()
		n := newNode(t)
		n.store = postgrestest.URL(t)
		test(n)
	})
}

func (n *node) path(name string) string { return filepath.Join(n.dir, name) }

func (n *node) write(name, content string) string {
	n.check(os.WriteFile(n.path(name), []byte(content), 0o600))
	return n.path(name)
}

func (n *node) read(name string) string {
	n.Helper()
	content, err := os.ReadFile(n.path(name))
	n.check(err)
	return string(content)
}

func (n *node) check(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

func (n *node) command(program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(n.Context(), program, args...)
	cmd.Dir = n.dir
	cmd.Env = append([]string{
		"PATH=" + filepath.Dir(binary) + string(os.PathListSeparator) + os.Getenv("PATH"), "SYSTEMROOT=" + os.Getenv("SYSTEMROOT"),
		"HOME=" + n.dir, "TMPDIR=" + n.dir, "ALKNET_HOME=" + n.path("home"), "ALKNET_STORE=" + n.store,
	}, n.env...)
	return cmd
}

type result struct {
	stdout, stderr string
	status         int
}

func (n *node) finish(cmd *exec.Cmd, stdin string) result {
	n.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if cmd.Stdin == nil {
		cmd.Stdin = strings.NewReader(stdin)
	}
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		n.Error(err)
	}
	return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

func (n *node) run(stdin string, args ...string) result {
	n.Helper()
	return n.finish(n.command(binary, args...), stdin)
}

// ok runs alknet, which must succeed, and returns its stdout.
func (n *node) ok(stdin string, args ...string) string {
	n.Helper()
	return n.tool(stdin, binary, args...)
}

func (n *node) tool(stdin, program string, args ...string) string {
	n.Helper()
	r := n.finish(n.command(program, args...), stdin)
	if r.status != 0 {
		n.Fatalf("%s %q: status %d\n%.2000s%s", filepath.Base(program), args, r.status, r.stdout, r.stderr)
	}
	return r.stdout
}

func (n *node) equal(got, want string) {
	n.Helper()
	if got != want {
		n.Errorf("got %.300q, want %.300q", got, want)
	}
}

func (n *node) wantResult(r result, status int, words string) {
	n.Helper()
	if r.status != status || !strings.Contains(r.stdout+r.stderr, words) {
		n.Errorf("got %+v, want status %d and %q", r, status, words)
	}
}

type values map[string]string

func numbered(count int, value string) values {
	v := values{}
	for i := range count {
		v[fmt.Sprint("NAME_", i)] = fmt.Sprint(value, i)
	}
	return v
}

func (v values) json() string {
	text, _ := json.Marshal(v) // a map of strings cannot fail
	return string(text)
}

func decode[T any](t testing.TB, text string) T {
	t.Helper()
	v := new(T)
	return *must(v, json.Unmarshal([]byte(text), v))(t)
}

// holds checks that the store's contents equal one of the choices.
func (n *node) holds(choices ...values) {
	n.Helper()
	got := decode[values](n, n.ok("", "export", "--format", "json"))
	for _, want := range choices {
		if maps.Equal(got, want) {
			return
		}
	}
	n.Fatalf("the store holds %d values, and not the expected ones: %.300s", len(got), got.json())
}

type status struct {
	Fingerprint, Unfinished, Checkpoint string
	KeyVersion, Records, Stale          int
	Format, Earlier, EarlierStale       int
	Phrases                             []struct {
		Fingerprint string
		Retired     bool
	}
}

func (n *node) status() status { return decode[status](n, n.ok("", "status", "--json")) }
