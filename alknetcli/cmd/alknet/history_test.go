package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
	"github.com/alknet/vault/vectors"
)

func TestMistakesCanBeUndoneOnTheOtherBackend(t *testing.T) {
	slow(t)
	onBoth(t, func(n *node) {
		good := values{"SET": "1", "RM": "2", "IMPORT": "3"}
		n.restored().ok(good.json(), "import", "-")
		n.ok("bad", "set", "SET")
		n.ok("", "rm", "RM")
		n.ok("IMPORT=bad\nEXTRA=bad", "import", "-", "--force")
		n.ok("", "vault", "rotate")
		n.ok("", "vault", "rekey")
		n.ok("", "vault", "retire", "--phrase", vectors.Keys()[0].Fingerprint)
		backup := n.ok("", "vault", "backup", "-")
		if n.store == "" {
			n.store = postgrestest.URL(n.T)
		} else {
			n.store = ""
		}
		n.ok(backup, "vault", "restore", "-")
		n.ok("", "revert", "SET")
		n.ok("", "revert", "RM")
		n.ok("", "revert", "--change", "5")
		n.holds(good)
		n.ok("", "vault", "verify")
	})
}

func TestCheckpointFindsAFileThatWasPutBack(t *testing.T) {
	t.Parallel()
	n := newNode(t).restored()
	old := must(os.ReadFile(n.path("home/vault.db")))(t)
	n.ok("good", "set", "NAME")
	checkpoint := n.status().Checkpoint
	n.ok("", "vault", "verify", "--checkpoint", checkpoint)
	n.write("home/vault.db", string(old))
	n.check(os.RemoveAll(n.path("home/notes"))) // as on a machine that remembers nothing
	n.ok("", "vault", "verify")
	if r := n.run("", "vault", "verify", "--checkpoint", checkpoint); r.status != 5 {
		t.Errorf("%+v", r)
	}
}

func TestRecoveryProgramPrintsOnlyCurrentValues(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t).restored()
	n.ok(numbered(500, "earlier").json(), "import", "-")
	n.ok("current", "set", "NAME_0")
	names := []string{"rm"}
	for i := 1; i < 500; i++ {
		names = append(names, fmt.Sprint("NAME_", i))
	}
	n.ok("", names...)
	n.ok("", "vault", "backup", "backup.jsonl")
	if !strings.Contains(n.read("backup.jsonl"), `{"names":`) {
		t.Error("the backup lacks a kind of line")
	}
	r := n.finish(n.command(n.recoveryProgram(), "backup.jsonl"), vectors.Keys()[0].Phrase)
	n.equal(r.stdout+r.stderr, `"NAME_0" "current"`+"\n")
}
