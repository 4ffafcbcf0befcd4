//go:build unix

package main

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/alknet/vault/vectors"
)

// patience only keeps a failure from hanging.
const patience = 2 * time.Minute

// eventually waits for a condition.
func (n *node) eventually(what func() string, done func() bool) {
	n.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			n.Fatalf("gave up waiting for %s", what())
		}
	}
}

// A screen is a program on a pseudo-terminal.
type screen struct {
	*node
	cmd             *exec.Cmd
	keyboard, inner *os.File

	mu    sync.Mutex
	shown string
	seen  int
}

func (n *node) onTerminal(program string, args ...string) *screen {
	return n.onTerminalWith(syscall.SysProcAttr{}, program, args...)
}

func (n *node) onTerminalWith(attributes syscall.SysProcAttr, program string, args ...string) *screen {
	s := &screen{node: n, cmd: n.command(program, args...)}
	var err error
	s.keyboard, s.inner, err = pty.Open()
	n.check(err)
	n.Cleanup(func() { _, _ = s.inner.Close(), s.keyboard.Close() })
	s.cmd.Stdin, s.cmd.Stdout, s.cmd.Stderr = s.inner, s.inner, s.inner
	attributes.Setsid, attributes.Setctty = true, true
	s.cmd.SysProcAttr = &attributes
	n.check(s.cmd.Start())
	go func() {
		for buf := make([]byte, 4096); ; {
			count, err := s.keyboard.Read(buf)
			if err != nil {
				return
			}
			s.mu.Lock()
			s.shown += string(buf[:count])
			s.mu.Unlock()
		}
	}()
	return s
}

func (s *screen) text() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.shown
}

// shows waits for some output, after what was last waited for.
func (s *screen) shows(output string) *screen {
	s.Helper()
	s.eventually(func() string { return fmt.Sprintf("%q in %q", output, s.text()) }, func() bool { return strings.Contains(s.text()[s.seen:], output) })
	s.seen += strings.Index(s.text()[s.seen:], output) + len(output)
	return s
}

// types is only for a program that cannot end without these keys. On macOS a write
// to a terminal whose session leader has exited fails, even a write of no bytes.
func (s *screen) types(keys string) *screen {
	s.Helper()
	if keys == "" {
		s.Fatal("there are no keys to type; to wait for output, use shows")
	}
	_, err := s.keyboard.WriteString(keys)
	s.check(err)
	return s
}

// answer waits for a prompt, and then types.
func (s *screen) answer(prompt, keys string) *screen {
	s.Helper()
	return s.shows(prompt).types(keys)
}

// ends requires an exit status, after some last output.
func (s *screen) ends(output string, status int) *screen {
	s.Helper()
	s.shows(output)
	defer time.AfterFunc(patience, func() { _ = s.cmd.Process.Kill() }).Stop()
	if _ = s.cmd.Wait(); s.cmd.ProcessState.ExitCode() != status {
		s.Errorf("status %d, want %d:\n%s", s.cmd.ProcessState.ExitCode(), status, s.text())
	}
	return s
}

func (s *screen) hides(secret string) {
	s.Helper()
	if strings.Contains(s.text(), secret) {
		s.Errorf("%q is on the screen:\n%s", secret, s.text())
	}
}

func TestPrompts(t *testing.T) {
	t.Parallel()
	n, set := newNode(t), vectors.Keys()[1]
	pasted := strings.Replace(set.Phrase, " ", "\r", 3) + "\r"
	n.onTerminal(binary, "key", "identity").answer("Phrase: ", pasted).ends("e78c2766", 0).hides("abandon")

	n.onTerminal(binary, "init", "--restore", "--ask-passphrase").answer("Phrase: ", pasted).
		answer("passphrase: ", "TREZOR\r").answer("Once more: ", "TREZOT\r").
		answer("differ. BIP39 passphrase: ", "TREZOR\r").answer("Once more: ", "TREZOT\r").
		answer("differ. BIP39 passphrase: ", "TREZOR\r").answer("Once more: ", "TREZOT\r").ends("differ;", 2)
	n.onTerminal(binary, "init", "--restore", "--ask-passphrase").answer("Phrase: ", pasted).
		answer("passphrase: ", "TREZOR\r").answer("Once more: ", "TREZOR\r").answer("empty for none", "\r").
		ends(set.Fingerprint, 0).hides("TREZOR")

	// Longer than a terminal's own line buffer, with a correction.
	long := strings.Repeat("hunter2", 1000)
	n.env = []string{"ALKNET_PASSPHRASE_FILE=" + n.write("passphrase", set.Passphrase)}
	n.onTerminal(binary, "set", "NAME").answer("Value of NAME: ", "x\x15"+long+"é\x7f\r").ends("\n", 0).hides("hunter2")
	n.equal(n.ok("", "get", "NAME"), long)
	n.onTerminal(binary, "get", "NAME").ends(long+"\r\n", 0)
	n.onTerminal(binary, "set", "NAME").answer("Value of NAME: ", "one\rtwo\r").ends("use --file", 2).hides("two")
	n.onTerminal(binary, "set", "NAME").answer("Value of NAME: ", "ac\x1b[Db\r").ends("arrow", 2)

	n.ok("", "set", "a\u202eb")
	n.onTerminal(binary, "list").ends(`"a\u202eb"`, 0).hides("\u202e")
	n.onTerminal(binary, "list", "--json").ends(`"a\u202eb"`, 0)
	n.onTerminal(binary, "vault", "rotate").ends("Moved", 0).hides("2/2")
	n.equal(strings.SplitN(n.run("", "vault", "rotate").stderr, " ", 2)[0], "Moved")
}

func TestProtectedPhraseOpensWithAge(t *testing.T) {
	slow(t)
	t.Parallel()
	n, age := newNode(t), need(t, "age")
	n.onTerminal(binary, "init").answer("empty for none", "hunter2\r").answer("Once more: ", "hunter2\r").
		ends("protected by a password", 0).hides("hunter2")
	// A piped value leaves the terminal free for the prompt.
	n.onTerminal("sh", "-c", "echo value | alknet set NAME && alknet vault rekey --json >rekey.json").
		answer("Password for ", "hunter2\r").answer("Password for ", "hunter2\r").ends("now active", 0)

	fresh := decode[struct{ Phrase, PhraseFile string }](t, n.read("rekey.json"))
	s := n.onTerminal(age, "-d", fresh.PhraseFile).shows("passphrase")
	s.types("hunter2\n").ends(fresh.Phrase, 0)
}

func TestInterruptedPromptLeavesEchoOn(t *testing.T) {
	t.Parallel()
	n := newNode(t).restored()
	// The shell keeps the terminal open, and shows its settings afterwards.
	const script = `alknet set NAME <&1 & echo $! >pid; wait $!; echo "status $?"; stty -a; echo done`
	for _, interrupt := range []func(*screen){
		func(s *screen) { s.types("hunter2\x03") },
		func(*screen) { n.tool("", "sh", "-c", `until [ -s pid ]; do :; done; kill "$(cat pid)"`) },
	} {
		_ = os.Remove(n.path("pid"))
		s := n.onTerminal("sh", "-c", script).shows("Value of NAME: ")
		interrupt(s)
		s.shows("status 130").shows(" echo ").ends("done", 0).hides("-icanon")
	}
	n.holds(values{})
}

func TestRunPassesOneInterruptAndTheStatus(t *testing.T) {
	t.Parallel()
	n := newNode(t).restored()
	n.ok("ready", "set", "WORD")
	const program = `trap 'n=$((n+1))' INT; n=0; echo "$WORD"; while [ $n = 0 ]; do sleep 0.05; done; sleep 0.2; echo "cleaned up after $n"; exit 7`
	n.onTerminal(binary, "run", "--", "sh", "-c", program).answer("ready", "\x03").ends("cleaned up after 1\r", 7)
}

func TestPromptsRefuseWhatWasNotMeant(t *testing.T) {
	t.Parallel()
	n := newNode(t).restored()
	n.onTerminal(binary, "set", "NAME").answer("Value of NAME: ", "\r").ends("nothing was typed", 2)
	n.onTerminal(binary, "set", "NAME").answer("Value of NAME: ", strings.Repeat("x", 64<<10+1)+"\r").ends("limit of 64 KiB", 2)
	n.holds(values{})

	n.onTerminal(binary, "set", "NAME", "--if-absent").answer("Value of NAME: ", "first\r").ends("\n", 0)
	n.onTerminal(binary, "set", "NAME", "--if-absent").ends("left alone", 0).hides("Value of")
	n.onTerminal(binary, "set", "NAM", "--if-absent").answer("Value of NAM: ", "second\r").ends("\n", 0)
	n.holds(values{"NAME": "first", "NAM": "second"})

	n.onTerminal(binary, "encrypt").answer("until the end of input", "value\r\x04").ends("keyVersion", 0)
}
