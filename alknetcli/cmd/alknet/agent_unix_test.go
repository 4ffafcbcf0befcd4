//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/alknet/vault/alknetcli/internal/programs/sshagent"
)

func TestAgentSocketIsAPrivateFile(t *testing.T) {
	t.Parallel()
	n := newNode(t).restored()
	n.serve("SSH_AUTH_SOCK", binary, "ssh-agent", "--socket", "@name")
	info, err := os.Stat(n.path("@name"))
	n.check(err)
	if info.Mode() != fs.ModeSocket|0o600 {
		t.Errorf("its mode is %v", info.Mode())
	}
}

func TestAgentNamesTheLimitOfAPath(t *testing.T) {
	t.Parallel()
	n, longest := newNode(t).restored(), strings.Repeat("s", sshagent.MaxPath)
	// The longest relative path is served, but its absolute form is of no use.
	for path, status := range map[string]int{longest: 0, longest + "s": 1} {
		r := n.run("", "ssh-agent", "--lifetime", "10ms", "--socket", path)
		if r.status != status || !strings.Contains(r.stderr, fmt.Sprint("limit is ", sshagent.MaxPath)) {
			t.Errorf("%d bytes: %+v", len(path), r)
		}
	}
}

func TestAgentOutlivesItsStandardError(t *testing.T) {
	t.Parallel()
	add, n := need(t, "ssh-add"), newNode(t).restored()
	n.env = []string{"SSH_AUTH_SOCK=" + n.path("agent")}
	agent := n.command(binary, "ssh-agent", "--socket", n.path("agent"))
	stdout, stderr := must(agent.StdoutPipe())(t), must(agent.StderrPipe())(t)
	n.check(agent.Start())
	n.Cleanup(func() { _ = agent.Wait() })
	must(bufio.NewReader(stdout).ReadString('\n'))(t)
	n.check(stderr.Close())
	n.finish(n.command(add, "-D"), "")
	n.tool("", add, "-L")
}

func TestAgentOutlivesTooManyClients(t *testing.T) {
	t.Parallel()
	add, n := need(t, "ssh-add"), newNode(t).restored()
	n.env = []string{"SSH_AUTH_SOCK=" + n.path("agent")}
	n.serve("SSH_AUTH_SOCK", "sh", "-c", "ulimit -n 24 && exec alknet ssh-agent --socket agent")
	var clients []net.Conn
	for range 40 {
		conn, err := net.Dial("unix", n.path("agent"))
		n.check(err)
		clients = append(clients, conn)
	}
	n.ok("", "version") // time for the agent to accept all that it can
	for _, conn := range clients {
		n.check(conn.Close())
	}
	n.tool("", add, "-L")
}
