package main

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// unavailable skips a test for want of a program, unless ALKNET_TEST_NO_SKIP is set.
func unavailable(t *testing.T, reason string) {
	t.Helper()
	if os.Getenv("ALKNET_TEST_NO_SKIP") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// abilities are what the tests need of a program, and an old one lacks. With the
// arguments, a program that has the ability prints the text.
var abilities = map[string]struct{ what, args, text string }{
	"fish":       {"start with no configuration", "--no-config -c set", "version"},
	"git":        {"sign with an SSH key", "help --config", "gpg.ssh.allowedSignersFile"},
	"openssl":    {"verify Ed25519 signatures", "pkeyutl -help", "-rawin"},
	"ssh-keygen": {"sign files", "-?", "find-principals"},
	"strace":     {"trace a program and inject faults", "-e trace=fsync -e inject=fsync:error=EIO true", "exited with 0"},
}

// need returns the path of a program that can do what the tests ask of it.
func need(t *testing.T, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		path, err = exec.LookPath("/usr/sbin/" + program)
	}
	if err != nil {
		unavailable(t, program+" is not installed")
	}
	if ability, ok := abilities[program]; ok {
		n := newNode(t)
		if r := n.finish(n.command(path, strings.Fields(ability.args)...), ""); !strings.Contains(r.stdout+r.stderr, ability.text) {
			unavailable(t, "this "+program+" cannot "+ability.what)
		}
	}
	return path
}
