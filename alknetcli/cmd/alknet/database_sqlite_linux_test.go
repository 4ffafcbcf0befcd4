package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
)

const (
	storeOwner  = 65534
	storeReader = 65533
	sharedGroup = 65532
)

// runAs runs the command as a user whom file modes bind. Only root can choose one.
func (n *node) runAs(uid uint32, stdin string, args ...string) result {
	n.Helper()
	cmd := n.command(binary, args...)
	if os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uid, Gid: uid, Groups: []uint32{sharedGroup}}}
	}
	return n.finish(cmd, stdin)
}

// ownedStore returns a node whose store anyone may read, in a folder that anyone
// may write, and the store's file.
func ownedStore(t *testing.T) (*node, string) {
	n := newNode(t).restored()
	n.ok("value", "set", "NAME")
	n.tool("", "chmod", "-R", "a+rX", n.dir)
	n.check(os.Chmod(n.path("home"), 0o777))
	file := n.path("home/vault.db")
	if os.Geteuid() == 0 {
		n.check(os.Chown(file, storeOwner, storeOwner))
	}
	return n, file
}

func TestReadOnlyFileGetsNoSideFiles(t *testing.T) {
	t.Parallel()
	n, file := ownedStore(t)
	n.check(os.Chmod(file, 0o400))
	n.wantResult(n.runAs(storeOwner, "", "get", "NAME"), 0, "value")
	n.wantResult(n.runAs(storeOwner, "new", "set", "NAME"), 1, "vault.db is read-only")
	n.equal(strings.Join(must(filepath.Glob(file+"-*"))(t), " "), "")
	n.check(os.Chmod(file, 0o600))
	n.wantResult(n.runAs(storeOwner, "new", "set", "NAME"), 0, "")
}

func TestUnwritableSideFilesAreNamed(t *testing.T) {
	t.Parallel()
	n, file := ownedStore(t)
	n.check(os.WriteFile(file+"-shm", make([]byte, 32<<10), 0o444))
	n.wantResult(n.runAs(storeOwner, "new", "set", "NAME"), 1, "may not write "+file+"-shm")
	n.wantResult(n.runAs(storeOwner, "", "get", "NAME"), 0, "value")
}

func TestAnotherUsersReadsLeaveTheStoreWritable(t *testing.T) {
	slow(t)
	t.Parallel()
	needRoot(t)
	n, _ := ownedStore(t)
	n.wantResult(n.runAs(storeReader, "", "get", "NAME"), 0, "value")
	var wg sync.WaitGroup
	wg.Go(func() {
		for range 30 {
			n.wantResult(n.runAs(storeReader, "", "get", "NAME"), 0, "value")
		}
	})
	for range 30 {
		n.wantResult(n.runAs(storeOwner, "new", "set", "OTHER"), 0, "")
	}
	wg.Wait()
}

func TestRotationWithAFullTemporaryFolder(t *testing.T) {
	slow(t)
	t.Parallel()
	const mount = "mount -t tmpfs -o size=64k none "
	n := newNode(t).restored()
	n.check(os.Mkdir(n.path("small"), 0o700))
	if exec.Command("unshare", "-rm", "sh", "-c", mount+n.path("small")).Run() != nil {
		t.Skip("this system lets no test mount a small folder")
	}
	want := numbered(6, strings.Repeat("x", 1<<20))
	n.ok(want.json(), "import", "-")
	n.ok("", "vault", "backup", "backup.jsonl")
	inSmall := func(command string) result {
		return n.finish(n.command("unshare", "-rm", "sh", "-c", mount+"small && "+command), "")
	}
	n.wantResult(inSmall("TMPDIR=small alknet vault rotate"), 0, "")
	n.holds(want)
	n.wantResult(inSmall("alknet vault restore backup.jsonl --store small/v.db"), 1, "no room in "+n.path("small"))
}

func TestFailedSyncIsAnUnknownOutcome(t *testing.T) {
	t.Parallel()
	n := newNode(t).restored()
	args := []string{"-f", "-o", os.DevNull, "-P", n.path("home/vault.db-wal"), "-e", "inject=fsync,fdatasync:error=EIO", binary, "set", "NAME"}
	n.wantResult(n.finish(n.command(need(t, "strace"), args...), "value"), 1, "outcome is unknown")
	n.ok("", "vault", "verify")
}
