package main

import (
	"regexp"
	"strings"
	"testing"
)

// A kill cannot show that a sync is missing, since the kernel keeps what was
// written. These tests read the order of the system calls instead.

// traces runs a shell command, and requires calls that match the patterns, in
// their order, before the first call that matches until.
func (n *node) traces(command, until string, patterns ...string) {
	n.Helper()
	n.tool("", need(n.T, "strace"), "-f", "-y", "-o", "trace", "-e", "trace=fsync,fdatasync,linkat,renameat,renameat2,mkdirat,write,pwrite64",
		"sh", "-c", command)
	trace := strings.ReplaceAll(n.read("trace"), n.dir, "")
	end := regexp.MustCompile(until).FindStringIndex(trace)
	if end == nil {
		n.Fatalf("%s: no %s in:\n%s", command, until, trace)
	}
	rest := trace[:end[0]]
	for _, pattern := range patterns {
		at := regexp.MustCompile(pattern).FindStringIndex(rest)
		if at == nil {
			n.Fatalf("%s: no %s in its place in:\n%s", command, pattern, trace)
		}
		rest = rest[at[1]:]
	}
}

func synced(path string) string { return `fsync\(\d+<` + path + `>` }

const (
	draft      = `/\.alknet-\d+\.tmp`
	storeWrite = `pwrite64\(\d+</home/vault\.db-wal>`
	exited     = `\+\+\+ exited with 0 \+\+\+\n\z`
)

func TestSyncsComeFirst(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t)
	saved := []string{synced("/home/phrases" + draft), `linkat\(.*"/home/phrases/[0-9a-f]{16}"`, synced("/home/phrases")}
	shown := []string{`write\(1</paper>`, synced("/paper")}
	n.traces("alknet init >paper", storeWrite, append(append([]string{`mkdirat\(.*"/home/phrases"`, synced("/home")}, saved...), shown...)...)
	n.traces("alknet vault rekey >paper", storeWrite, append(saved, shown...)...)
	n.traces("alknet vault rekey --json >paper", storeWrite, append(saved, shown...)...)

	// A phrase that stays where the user put it, and one that was copied into the home.
	n.ok("", "phrase", "show", "--out", "old")
	n.ok("", "phrase", "new", "--out", "keys/next")
	n.traces("alknet vault rekey --phrase-file old --new-phrase-file keys/next", storeWrite, synced("/keys/next"), synced("/keys"))
	n.ok("", "phrase", "add", "keys/next")
	n.ok(n.ok("", "phrase", "new"), "phrase", "add")
	n.traces("alknet vault rekey", storeWrite, synced("/home/phrases/[0-9a-f]{16}"), synced("/home/phrases"))

	n.ok("", "vault", "backup", "backups/file")
	n.traces("alknet vault backup backups/file", exited, synced("/backups"+draft), `renameat2?\(.*backups/file"`, synced("/backups"))
}
