//go:build unix

package main

import (
	"bufio"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"os/user"
	"strings"
	"syscall"
	"testing"

	"github.com/alknet/vault/vectors"
)

func freePort(t *testing.T) string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer func() { _ = listener.Close() }()
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

// serve starts a server, and returns once its output has the given text.
func (n *node) serve(ready, program string, args ...string) *exec.Cmd {
	n.Helper()
	cmd := n.command(program, args...)
	must(cmd.StdinPipe())(n) // held open, since openssl stops at its end
	out := bufio.NewScanner(must(cmd.StdoutPipe())(n))
	cmd.Stderr = cmd.Stdout
	n.check(cmd.Start())
	n.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it by then
	for log := ""; !strings.Contains(log, ready); log += out.Text() + "\n" {
		if !out.Scan() {
			n.Fatalf("%s did not start:\n%s", program, log)
		}
	}
	return cmd
}

func TestOpenSSH(t *testing.T) {
	t.Parallel()
	sshd, ssh, keygen, add := need(t, "sshd"), need(t, "ssh"), need(t, "ssh-keygen"), need(t, "ssh-add")
	n, port := newNode(t).restored(), freePort(t)
	n.ok("", "key", "ssh-host", "--private", "--format", "openssh", "--out", "host_key")
	device := n.ok("", "key", "device", "1", "--format", "openssh")
	n.write("device.pub", device)
	n.write("known_hosts", fmt.Sprintf("[127.0.0.1]:%s %s", port, n.ok("", "key", "ssh-host", "--format", "openssh")))
	if os.Geteuid() == 0 {
		_ = os.MkdirAll("/run/sshd", 0o755) // sshd insists on it when run as root
	}
	n.serve("Server listening", sshd, "-D", "-e", "-f", n.write("sshd_config", fmt.Sprintf(
		"ListenAddress 127.0.0.1:%s\nHostKey %s\nAuthorizedKeysFile %s\nPidFile none\nStrictModes no\nPermitUserRC no\nSetEnv HOME=%s\n"+
			"AuthenticationMethods publickey\n", port, n.path("host_key"), n.path("device.pub"), n.dir)))

	socket := n.path("agent")
	agent := n.serve(socket, binary, "ssh-agent", "identity", "device", "1", "--socket", socket)
	n.env = []string{"SSH_AUTH_SOCK=" + socket}
	n.equal(must(os.Stat(socket))(t).Mode().Perm().String(), "-rw-------")
	n.equal(n.tool("", add, "-L"), n.ok("", "key", "identity", "--format", "openssh")+device)
	n.equal(n.tool("", ssh, "-F", "none", "-p", port, "-o", "BatchMode=yes", "-o", "StrictHostKeyChecking=yes", "-o", "IdentityFile=none",
		"-o", "UserKnownHostsFile=known_hosts", "-o", "GlobalKnownHostsFile=none", must(user.Current())(t).Username+"@127.0.0.1", "echo in"), "in\n")

	n.ok(n.ok("", "key", "device", "1", "--private", "--format", "openssh"), "set", "ssh/key", "--file", "-")
	n.equal(n.ok("", "run", "--file", "KEY=ssh/key", "--", "sh", "-c", `exec "$0" -i "$KEY" "$@"`, ssh, "-F", "none", "-p", port,
		"-o", "BatchMode=yes", "-o", "IdentityAgent=none", "-o", "UserKnownHostsFile=known_hosts", "-o", "GlobalKnownHostsFile=none",
		must(user.Current())(t).Username+"@127.0.0.1", "echo in"), "in\n")

	n.write("signature", n.tool("message", keygen, "-Y", "sign", "-n", "file", "-f", "device.pub"))
	verify := []string{"-Y", "verify", "-n", "file", "-I", "node", "-f", n.write("signers", "node "+device), "-s", "signature"}
	n.tool("message", keygen, verify...)
	if n.finish(n.command(keygen, verify...), "massage").status == 0 || n.finish(n.command(add, "host_key"), "").status == 0 {
		t.Error("another message verified, or the agent took a key")
	}
	if r := n.run("", "ssh-agent", "--socket", socket); r.status != 1 {
		t.Errorf("a second agent on the socket: %+v", r)
	}

	n.check(errors.Join(agent.Process.Signal(syscall.SIGTERM), agent.Wait()))
	expired := strings.Split(n.ok("", "ssh-agent", "--lifetime", "50ms"), "'")[1]
	for _, path := range []string{socket, expired} {
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s is still there: %v", path, err)
		}
	}
}

func TestOpenSSL(t *testing.T) {
	t.Parallel()
	openssl, n, address := need(t, "openssl"), newNode(t).restored(), "127.0.0.1:"+freePort(t)
	n.ok("", "cert", "--host", "node.test", "--host", "127.0.0.1", "--days", "2", "--out", "cert.pem")
	n.ok("", "key", "identity", "--private", "--format", "pem", "--out", "key.pem")
	n.serve("ACCEPT", openssl, "s_server", "-accept", address, "-cert", "cert.pem", "-key", "key.pem", "-tls1_3")
	session := n.tool("", openssl, "s_client", "-connect", address, "-CAfile", "cert.pem", "-verify_hostname", "node.test", "-verify_return_error")
	if !strings.Contains(session, "TLSv1.3") || !strings.Contains(session, "Verification: OK") {
		t.Errorf("handshake:\n%s", session)
	}

	n.ok("", "key", "identity", "--format", "pem", "--out", "public.pem")
	n.write("signature", string(must(hex.DecodeString(strings.TrimSpace(n.ok("", "sign", "identity", n.write("message", "hello\r\n")))))(t)))
	n.tool("", openssl, "pkeyutl", "-verify", "-pubin", "-inkey", "public.pem", "-rawin", "-in", "message", "-sigfile", "signature")

	want := string(vectors.Keys()[0].Ethereum[0].Public)
	for _, der := range []string{
		n.tool(n.ok("", "key", "ethereum", "--private", "--format", "pem"), openssl, "ec", "-pubout", "-conv_form", "compressed", "-outform", "DER"),
		n.tool(n.ok("", "key", "ethereum", "--format", "pem"), openssl, "ec", "-pubin", "-conv_form", "compressed", "-outform", "DER"),
	} {
		n.equal(der[len(der)-len(want):], want)
	}
}

var awkward = values{
	"QUOTES": `'"` + "`touch ran`" + `$(touch ran)'\`, "BREAKS": "a\r\nb\n\n", "SPACES": " \t# x ", "EMPTY": "",
	"UNICODE": "é\u2028🔑\ufeff", "CONTROL": "\x01\x1b\x7f", "ESCAPES": `\n\\ ${HOME} !! %s`,
}

func TestAnyTextSurvivesExport(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t).restored()
	n.ok(awkward.json(), "import", "-")
	for _, format := range []string{"env", "json"} {
		other := newNode(t).restored()
		other.ok(n.ok("", "export", "--format", format), "import", "-")
		other.holds(awkward)
	}
	for _, shell := range []string{"sh", "bash", "zsh"} {
		t.Run(shell, func(t *testing.T) {
			n := &node{T: t, dir: n.dir}
			for name, want := range awkward {
				n.equal(n.tool("", need(t, shell), "-c", `eval "$(alknet export --format shell)"; printenv `+name), want+"\n")
			}
			if _, err := os.Stat(n.path("ran")); err == nil {
				t.Error("eval ran a command")
			}
		})
	}
}

func TestCompletionInRealShells(t *testing.T) {
	t.Parallel()
	n := newNode(t).restored()
	n.ok("", "set", "app/TOKEN")
	for _, shell := range []string{"bash", "zsh"} {
		n.tool(n.ok("", "completion", shell), need(t, shell), "-n")
	}
	n.equal(n.tool("", need(t, "fish"), "--no-config", "-c", `alknet completion fish | source; complete -C "alknet get ap"`), "app/TOKEN\n")
}
