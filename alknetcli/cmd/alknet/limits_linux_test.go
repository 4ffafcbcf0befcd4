package main

import (
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// limited runs a shell command under a ulimit.
func (n *node) limited(limit, command string) result {
	n.Helper()
	return n.finish(n.command("sh", "-c", "ulimit "+limit+" && "+command), "")
}

func TestOversizedInputUnderAMemoryCap(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t).restored()
	for name, size := range map[string]int64{"value": 16<<20 + 1, "phrase": 64<<10 + 1, "file": 256<<20 + 1} {
		n.check(os.Truncate(n.write(name, ""), size))
	}
	n.write("deep.json", strings.Repeat("[", 201)+strings.Repeat("]", 201))
	n.write("long.env", "A="+strings.Repeat("x", 16<<20+1))
	for limit, commands := range map[string][]string{
		"16 MiB":       {"set A --file value", "set A <value", "set A </dev/zero", "encrypt /dev/zero", "decrypt /dev/zero", "import long.env"},
		"64 KiB":       {"list --phrase-file phrase", "list --phrase-file /dev/zero", "list --passphrase-file /dev/zero", "list --phrase-command yes"},
		"256 MiB":      {"import file", "import /dev/zero", "vault rotate file", "vault rotate - </dev/zero", "sign identity file"},
		"limit of 200": {"vault rotate deep.json"},
		"not valid":    {"vault restore /dev/zero"},
	} {
		for _, command := range commands {
			if r := n.limited("-d 262144", "alknet "+command); r.status != 2 || !strings.Contains(r.stderr, limit) {
				t.Errorf("%s: status %d: %.300s", command, r.status, r.stderr)
			}
		}
	}
	for _, command := range []string{"decrypt", "vault rotate -"} {
		if r := n.limited("-d 262144", "yes | alknet "+command); r.status != 2 || !strings.Contains(r.stderr, "invalid JSON") {
			t.Errorf("an endless pipe into %s: %+v", command, r)
		}
	}
	n.holds(values{})
}

func TestValuesTooLargeForTheEnvironment(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t).restored()
	n.ok(strings.Repeat("x", 32*os.Getpagesize()), "set", "one/HUGE")
	many := numbered(60, strings.Repeat("x", 120_000))
	many["HUGE"] = strings.Repeat("x", 130_000)
	n.ok(many.json(), "import", "-", "--prefix", "many/")
	for _, prefix := range []string{"one/", "many/"} {
		if r := n.run("", "run", "--prefix", prefix, "echo", "started"); r.status != 1 || r.stdout != "" || !strings.Contains(r.stderr, `"HUGE"`) {
			t.Errorf("%s: %+v", prefix, r)
		}
	}
}

// A limit on the size of files fails writes midway, as a full disk does.
func TestFullDiskLosesNothing(t *testing.T) {
	slow(t)
	t.Parallel()
	n, want := newNode(t).restored(), numbered(3000, "value")
	n.ok(want.json(), "import", "-")
	n.ok("", "vault", "backup", "backup.jsonl")
	n.write("more.json", numbered(4000, "other").json())
	n.write("envelopes.jsonl", strings.Repeat(n.ok("value", "encrypt"), 3000))
	files := func() []byte {
		return slices.Concat(must(os.ReadFile(n.path("backup.jsonl")))(t), must(os.ReadFile(n.path("envelopes.jsonl")))(t))
	}
	before := files()
	for _, command := range []string{
		"import --force more.json", "vault rotate --to v3", "vault rekey", "vault backup backup.jsonl",
		"vault rotate --to v4 envelopes.jsonl", "vault restore backup.jsonl --store new.db", "get NAME_1 >/dev/full",
	} {
		if r := n.limited("-f 400", "alknet "+command); r.status != 1 {
			t.Errorf("%s: %+v", command, r)
		}
		n.holds(want)
	}
	n.equal(n.limited("-f 0", "alknet get NAME_1").stdout, "value1")
	if !slices.Equal(files(), before) {
		t.Error("a file changed")
	}
	n.ok("", "vault", "rekey")
	n.ok("", "vault", "verify")
	n.ok("", "vault", "restore", "backup.jsonl", "--store", "new.db")
}

func TestStoreInAReadOnlyFolder(t *testing.T) {
	t.Parallel()
	n := newNode(t).restored()
	n.ok("value", "set", "NAME")
	n.tool("", "chmod", "-R", "a=rX", n.dir)
	defer n.tool("", "chmod", "-R", "u+w", n.dir)
	cmd := n.command(binary, "get", "NAME")
	if os.Geteuid() == 0 { // root can write anywhere
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	if r := n.finish(cmd, ""); r.stdout != "value" {
		t.Errorf("%+v", r)
	}
}
