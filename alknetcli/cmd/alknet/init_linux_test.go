package main

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// asInit starts alknet as the first process of a namespace, on a terminal, as a container does.
func (n *node) asInit(args ...string) *screen {
	own := func(id int) []syscall.SysProcIDMap {
		return []syscall.SysProcIDMap{{ContainerID: id, HostID: id, Size: 1}}
	}
	attributes := syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID}
	if os.Geteuid() != 0 {
		attributes.Cloneflags |= syscall.CLONE_NEWUSER
		attributes.UidMappings, attributes.GidMappings = own(os.Geteuid()), own(os.Getegid())
	}
	trial := exec.Command(binary, "version")
	trial.SysProcAttr = &attributes
	if err := trial.Run(); err != nil {
		n.Skipf("this user may not make a namespace: %v", err)
	}
	return n.onTerminalWith(attributes, binary, args...)
}

func TestAFirstProcessReapsAndPassesEverySignalOnce(t *testing.T) {
	n := withToken(t)
	// A zombie still takes signal 0. The program ends the count only once alknet has passed on all before it.
	const program = `
		orphan=$(sh -c 'sleep 0.05 >/dev/null & echo $!'); while kill -0 "$orphan" 2>/dev/null; do sleep 0.05; done
		for signal in INT QUIT WINCH 37; do trap "echo got $signal" $signal; done; trap 'sleep 0.1; echo "parent $PPID"; exit 7' TERM
		echo reaped; while :; do sleep 0.05; done`
	for _, flag := range parentFlags {
		s := n.asInit("run", flag, "--", "sh", "-c", program).answer("reaped", "\x03").answer("got INT", "\x1a")
		for name, sig := range map[string]syscall.Signal{"INT": syscall.SIGINT, "QUIT": syscall.SIGQUIT, "WINCH": syscall.SIGWINCH, "37": 37} {
			n.check(s.cmd.Process.Signal(sig))
			s.shows("got " + name)
		}
		n.check(s.cmd.Process.Signal(syscall.SIGTERM))
		if s.ends("parent 1", 7); strings.Count(s.text(), "got ") != 5 {
			t.Errorf("%s: five signals were sent:\n%s", flag, s.text())
		}
		n.asInit("run", flag, "--", "sh", "-c", `echo ready; read -r line; echo "<$line>"; kill -TERM $$`).answer("ready", "typed\r").ends("<typed>", 143)
	}
}
