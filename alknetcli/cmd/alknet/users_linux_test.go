package main

import (
	"fmt"
	"os"
	"sync"
	"testing"
)

func needRoot(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("it takes root to be two users")
	}
}

// usersHome returns a node whose files all belong to storeOwner.
func usersHome(t *testing.T) *node {
	needRoot(t)
	t.Parallel()
	n := newNode(t)
	n.check(os.Chown(n.dir, storeOwner, storeOwner))
	n.wantResult(n.runAs(storeOwner, "", "init"), 0, "")
	n.wantResult(n.runAs(storeOwner, "value", "set", "NAME"), 0, "")
	return n
}

func TestRootLeavesNoFileInAUsersHome(t *testing.T) {
	n := usersHome(t)
	old, other := n.status().Fingerprint, n.ok("", "phrase", "new")
	n.wantResult(n.run("", "vault", "rekey"), 2, "belongs to another user")
	n.wantResult(n.run("", "vault", "rekey", "--prepare"), 2, "belongs to another user")
	n.wantResult(n.run(other, "phrase", "add"), 2, "belongs to another user")
	n.wantResult(n.runAs(storeOwner, "", "vault", "rekey"), 0, "")
	n.wantResult(n.run("", "vault", "retire", "--phrase", old), 2, "belongs to another user")
	n.ok("root's", "set", "NAME")
	n.ok("", "vault", "rotate")
	n.ok("", "vault", "verify")
	n.equal(n.tool("", "find", "home", "-user", "0"), "")
	n.wantResult(n.runAs(storeOwner, "", "get", "NAME"), 0, "root's")

	n.check(os.Mkdir(n.path("empty"), 0o700))
	n.check(os.Chown(n.path("empty"), storeOwner, storeOwner))
	n.wantResult(n.run("", "init", "--home", "empty"), 2, "belongs to another user")
	n.equal(n.tool("", "ls", "-A", "empty"), "")
}

func TestRootsLockSaysThatItEndedAnUnlock(t *testing.T) {
	slow(t)
	n := usersHome(t)
	n.wantResult(n.runAs(storeOwner, "secret", "phrase", "protect", "--new-password-file", "-"), 0, "")
	n.wantResult(n.runAs(storeOwner, "secret", "unlock", "--for", "1m", "--unlock-password-file", "-"), 0, "")
	n.wantResult(n.run("", "lock", "--json"), 0, `"wasUnlocked":true`)
	n.wantResult(n.runAs(storeOwner, "", "get", "NAME"), 4, "")
}

func TestAClosedHomeIsNamed(t *testing.T) {
	n := usersHome(t)
	n.check(os.Chmod(n.dir, 0o755))
	for _, args := range [][]string{{"get", "NAME"}, {"status"}, {"init"}, {"vault", "verify"}} {
		r := n.runAs(storeReader, "", args...)
		n.wantResult(r, 1, "permission denied")
		n.wantResult(r, 1, n.path("home"))
	}
}

func TestAHomeThatCannotBeWrittenRemembersNothingInSilence(t *testing.T) {
	n := usersHome(t)
	old := n.tool("", "cat", "home/vault.db")
	n.wantResult(n.runAs(storeOwner, "later", "set", "NAME"), 0, "")
	n.tool("", "chmod", "-R", "a-w", "home/notes")
	n.write("home/vault.db", old)
	n.equal(n.runAs(storeOwner, "again", "set", "NAME").stderr, "")
}

// This is the systemd recipe: the store's group may read it, and nothing else.
func TestAGroupReadsDuringWrites(t *testing.T) {
	slow(t)
	n := usersHome(t)
	phrase := n.write("phrase", n.ok("", "phrase", "show"))
	n.tool("", "chgrp", fmt.Sprint(sharedGroup), ".", "home", "home/vault.db", phrase)
	n.tool("", "chmod", "g+rX", ".", "home", "home/vault.db", phrase)
	var wg sync.WaitGroup
	wg.Go(func() {
		for range 60 {
			n.wantResult(n.runAs(storeReader, "", "get", "NAME", "--phrase-file", phrase), 0, "value")
		}
	})
	for i := range 60 {
		n.wantResult(n.runAs(storeOwner, fmt.Sprint(i), "set", "OTHER"), 0, "")
	}
	wg.Wait()
}
