//go:build unix

package main

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
)

// The two ways in which alknet stays as the program's parent.
var parentFlags = []string{"--file=F=TOKEN", "--redact"}

func withToken(t *testing.T) *node {
	t.Parallel()
	n := newNode(t).restored()
	n.ok("hunter2", "set", "TOKEN")
	return n
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// servedFolder returns the folder of the path that a program wrote to "served".
func (n *node) servedFolder() string {
	return filepath.Dir(n.read("served"))
}

func diedOf(cmd *exec.Cmd) syscall.Signal {
	return cmd.ProcessState.Sys().(syscall.WaitStatus).Signal()
}

func TestRunServesTheLargestBinaryValue(t *testing.T) {
	slow(t)
	t.Parallel()
	n, value := newNode(t).restored(), make([]byte, 16<<20)
	must(rand.Read(value))(t)
	n.ok("", "set", "app/BLOB", "--file", n.write("blob", string(value)))
	const program = `cmp blob "$F" && cmp blob "$F" && printf '<' && cat "$F" && printf '>'`
	n.equal(n.ok("", "run", "--prefix", "app/", "--file", "F=app/BLOB", "--redact", "--", "sh", "-c", program), "<[REDACTED]>")
}

func TestRunEndsAsItsProgramAndLeavesNothing(t *testing.T) {
	n := withToken(t)
	for end, want := range map[string]string{
		"true": "exit status 0", "exit 7": "exit status 7", "kill -TERM $$": "signal: terminated",
		"kill -KILL $$": "signal: killed", "kill -USR1 $$": "signal: user defined signal 1",
	} {
		cmd := n.command(binary, "run", "--file", "F=TOKEN", "--", "sh", "-c", `printf %s "$F" >served; cp "$F" "$F.copy"; `+end)
		n.equal(n.finish(cmd, "").stderr, "")
		n.equal(cmd.ProcessState.String(), want)
		if exists(n.servedFolder()) {
			t.Errorf("after %q, %s is left", end, n.servedFolder())
		}
	}
}

func TestRunIsReplacedUnlessItHasWork(t *testing.T) {
	n := withToken(t)
	cmd := n.command(binary, "run", "--", "sh", "-c", "echo $$")
	n.equal(n.finish(cmd, "").stdout, fmt.Sprintln(cmd.Process.Pid))
}

// The loop is short, so that no shell outlives a failed test by much.
const idle = `i=0; while [ $i -lt 600 ]; do sleep 0.05; i=$((i+1)); done`

func TestRunPassesSignalsOn(t *testing.T) {
	n := withToken(t)
	for _, flag := range parentFlags {
		// A second interrupt could merge with the first in a shell, so the program
		// gets a chance to see each: alknet is stopped until the first is handled.
		const counter = `trap 'n=$((n+1)); : >handled' INT; trap 'sleep 0.1; echo "ends after $n"; exit 7' TERM; echo ready; ` + idle
		s := n.onTerminal(binary, "run", flag, "--", "sh", "-c", counter).shows("ready")
		n.check(s.cmd.Process.Signal(syscall.SIGSTOP))
		s.types("\x03")
		n.eventually(s.text, func() bool { return os.Remove(n.path("handled")) == nil })
		n.check(errors.Join(s.cmd.Process.Signal(syscall.SIGCONT), s.cmd.Process.Signal(syscall.SIGTERM)))
		s.shows("ends after ").ends("\r", 7).hides("after 2")

		// With no terminal, only alknet can pass on an interrupt.
		cmd := n.serve("ready", binary, "run", flag, "--", "sh", "-c", "echo ready; exec sleep 30")
		n.check(cmd.Process.Signal(syscall.SIGINT))
		_ = cmd.Wait()
		n.equal(diedOf(cmd).String(), "interrupt")
	}
}

func TestRunLeavesNothingWhenInterruptedOrKilled(t *testing.T) {
	n := withToken(t)
	start := func() *screen {
		const program = `printf %s "$F" >served; echo ready; exec sleep 30`
		return n.onTerminal(binary, "run", "--file", "F=TOKEN", "--", "sh", "-c", program).shows("ready")
	}
	s := start().types("\x03").ends("", -1)
	if diedOf(s.cmd) != syscall.SIGINT || exists(n.servedFolder()) {
		t.Errorf("after Ctrl-C: %v, and the folder is left: %v", s.cmd.ProcessState, exists(n.servedFolder()))
	}

	s = start()
	n.check(syscall.Kill(-s.cmd.Process.Pid, syscall.SIGKILL))
	s.ends("", -1)
	n.eventually(func() string { return "the folder to go" }, func() bool { return !exists(n.servedFolder()) })
}

func TestRunTakesItsProgramAlongWhenKilled(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux can")
	}
	n := withToken(t)
	// finish returns when nothing holds the output open any more.
	r := n.run("", "run", "--file", "F=TOKEN", "--", "sh", "-c", "kill -KILL $PPID; "+idle+"; echo survived")
	n.equal(r.stdout, "")
}

func TestRedact(t *testing.T) {
	n := withToken(t)
	n.ok(values{"PIN": "12345", "OVERLAP": "ter2 and more", "tls/key": "line one\nline two\n"}.json(), "import", "-")
	redacted := func(program string) []string {
		return []string{"run", "--redact", "--file", "F=tls/key", "--", "sh", "-c", program}
	}
	r := n.run("", redacted(`echo "$TOKEN and more, $PIN"; echo "<$(cat "$F")>" >&2; for c in h u n t e r 2 . h u n; do printf $c; sleep 0.01; done; exit 3`)...)
	n.equal(r.stdout, "[REDACTED], 12345\n[REDACTED].hun")
	n.equal(r.stderr, "alknet: warning: values under 6 bytes are not masked: \"PIN\"; --redact-except says that one is no secret\n"+
		"<[REDACTED]>\nalknet: warning: --redact changed the program's output in 3 places\n")
	n.equal(fmt.Sprint(r.status), "3")

	// A prompt is not held back, and two streams to one place keep their order.
	n.onTerminal(binary, redacted(`printf 'Name: '; read -r name; for i in 1 2 3; do printf $i; printf "$name" >&2; done; echo $TOKEN`)...).
		answer("Name: ", "x\r").ends("1x2x3x[REDACTED]", 0).hides("changed")

	// The program learns that its reader has left.
	n.tool("", "sh", "-c", `alknet run --redact -- sh -c 'trap "" PIPE; while echo y; do :; done; : >noticed' | head -n 1; test -e noticed`)

	// A process that is left behind does not keep alknet.
	const leaver = `: >stay; (i=0; while [ -e stay ] && [ $i != 100 ]; do sleep 0.1; i=$((i+1)); done; echo late) & echo early`
	r = n.run("", redacted(leaver)...)
	n.equal(r.stdout, "early\n")
	n.wantResult(r, 0, "cut off")
	n.check(os.Remove(n.path("stay")))
}

func TestRedactFollowsAValueIntoItsUsualForms(t *testing.T) {
	t.Parallel()
	n := newNode(t).restored()
	stored := values{
		"KEY":      "-----BEGIN X-----\nMARK-first-line\n\t MARK  second\tline\r\nMARK==\n-----END X-----\n",
		"PASSWORD": `MARK"it's\ <a&b>é`, "LONG": strings.Repeat("MARK-0123", 20), "MODE": "production",
	}
	n.ok(stored.json(), "import", "-")
	n.write("go.json", string(must(json.Marshal(stored))(t)))
	n.write("template", "{{alknet:PASSWORD|json}} {{alknet:PASSWORD|url}} {{alknet:PASSWORD|shell}} {{alknet:KEY|json}} {{alknet:KEY|url}}")
	for _, program := range []string{`printf %s "$KEY" | sed 's/^/web-1  | /'`, `echo $KEY`, `cat go.json`, `alknet inject template`} {
		plain, masked := n.ok("", "run", "--", "sh", "-c", program), n.ok("", "run", "--redact", "--", "sh", "-c", program)
		if !strings.Contains(plain, "MARK") || strings.Contains(masked, "MARK") {
			t.Errorf("%s: %q became %q", program, plain, masked)
		}
	}
	for _, program := range []string{`printf %s "$PASSWORD"`, `echo "$LONG"`, `printf me:%s "$PASSWORD"`, `printf you:%s "$PASSWORD"`, `printf them:%s "$PASSWORD"`} {
		masked := n.ok("", "run", "--redact", "--", "sh", "-c", program+" | base64")
		if left := strings.Fields(strings.ReplaceAll(masked, "[REDACTED]", "")); len(strings.Join(left, "")) > len("dGhlbTpN====") {
			t.Errorf("%s in base64: %q", program, masked)
		}
	}

	r := n.run("", "run", "--redact-except", "MODE", "--", "sh", "-c", `echo "$MODE"`)
	n.equal(r.stdout+r.stderr, "production\n")
	n.wantResult(n.run("", "run", "--redact", "--redact-except", "MOED", "--", "sh", "-c", `echo "$MODE"`), 0, `[REDACTED]`+"\n"+`alknet: warning: --redact-except names "MOED"`)
	n.equal(n.ok("", "run", "--redact-except", "MODE", "--", "sh", "-c", `echo "$LONG"`), "[REDACTED]\n")
}

func TestRedactLosesNothingToASlowReader(t *testing.T) {
	slow(t)
	n := withToken(t)
	// More than one pipe holds, and less than two, so the program ends first.
	n.equal(strings.TrimSpace(n.tool("", "sh", "-c", "alknet run --redact -- head -c 120000 /dev/zero | { sleep 1.5; wc -c; }")), "120000")
	if runtime.GOOS == "linux" {
		r := n.finish(n.command("sh", "-c", "alknet run --redact -- echo text >/dev/full"), "")
		if r.status != 1 || !strings.Contains(r.stderr, "output was lost") {
			t.Errorf("on a full disk: %+v", r)
		}
	}
}

func TestProgramsGetValuesThroughAGrant(t *testing.T) {
	t.Parallel()
	owner, reader := newNode(t).restored(), newNode(t)
	owner.ok(values{"web/A": "base-a", "web/B": "base-b", "web/prod/B": "prod-b", "web/tls/key": "the key", "db/C": "hidden"}.json(), "import", "-")
	reader.env = []string{"ALKNET_PHRASE_FILE=" + reader.write("phrase", reader.ok("", "phrase", "new"))}
	recipient := strings.TrimSpace(reader.ok("", "key", "age"))
	reader.env = append(reader.env, strings.Fields(owner.ok("", "grant", "add", "web", "--prefix", "web/", "--to", recipient))...)
	reader.store = owner.path("home/vault.db")

	reader.equal(reader.ok("", "export", "--base", "web/prod/", "--prefix", "web/tls/"), "B='prod-b'\nkey='the key'\n")
	reader.equal(reader.ok("", "run", "--base", "web/", "--prefix", "web/prod/", "--file", "F=web/tls/key", "--redact", "--",
		"sh", "-c", `echo "$A $B $(cat "$F")" | tee seen`), "[REDACTED] [REDACTED] [REDACTED]\n")
	reader.equal(reader.read("seen"), "base-a prod-b the key\n")
	reader.equal(reader.ok("{{ alknet:web/tls/key | url }}", "inject"), "the%20key")
	reader.equal(fmt.Sprint(reader.run("{{ alknet:db/C }}", "inject").status), "3")
}

func TestRunSaysWhyASupervisedProgramCannotStart(t *testing.T) {
	n := withToken(t)
	n.check(os.Chmod(n.write("script", "#!/no/such/shell\n"), 0o700))
	for _, flag := range parentFlags {
		n.wantResult(n.run("", "run", flag, "--", "./script"), 1, `the interpreter "/no/such/shell"`)
	}
}
