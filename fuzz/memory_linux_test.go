package fuzz_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/alknet/vault/vectors"
)

// The subject is built as the tests are: run them with GOEXPERIMENT=runtimesecret too.
func buildSubject(t *testing.T) (path string, erases bool) {
	dir := must(os.MkdirTemp("", "subject"))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	path = filepath.Join(dir, "subject")
	out, err := exec.CommandContext(t.Context(), "go", "build", "-ldflags=-w", "-o", path, "./internal/subject").CombinedOutput()
	if err := errors.Join(err, os.Chmod(dir, 0o755)); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return path, bytes.Contains(must(exec.CommandContext(t.Context(), "go", "version", "-m", path).Output()), []byte("runtimesecret"))
}

// inputs writes the public test phrase where any user can read it and add a store.
func inputs(t *testing.T, set vectors.KeySet) []string {
	dir := must(os.MkdirTemp("", "inputs"))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	files := []string{filepath.Join(dir, "phrase"), filepath.Join(dir, "passphrase")}
	must(0, errors.Join(os.Chmod(dir, 0o777), os.WriteFile(files[0], []byte(set.Phrase), 0o644), os.WriteFile(files[1], []byte(set.Passphrase), 0o644)))
	return files
}

// search returns the names of the secrets of which a process's memory has a whole
// piece. A secret shorter than pieceSize is one piece.
func search(t *testing.T, pid int, secrets map[string][]byte, pieceSize int) []string {
	memory := must(os.Open(fmt.Sprintf("/proc/%d/mem", pid)))
	defer func() { _ = memory.Close() }()
	found := map[string]bool{}
	for line := range strings.Lines(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/maps", pid))))) {
		var start, end uint64
		var access string
		if must(fmt.Sscanf(line, "%x-%x %s", &start, &end, &access)); !strings.HasPrefix(access, "rw") {
			continue
		}
		region := make([]byte, end-start)
		if _, err := memory.ReadAt(region, int64(start)); err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		for name, secret := range secrets {
			for piece := range slices.Chunk(secret, pieceSize) {
				if len(piece) == min(pieceSize, len(secret)) && bytes.Contains(region, piece) {
					found[name] = true
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(found))
}

func secretsOf(set vectors.KeySet) map[string][]byte {
	secrets := map[string][]byte{"phrase": []byte(set.Phrase), "seed": set.Seed, "ethereum": set.Ethereum[0].Private}
	for i, name := range []string{"identity", "device", "ssh-host", "password", "aes-v2", "aes-v3", "", "integrity"} {
		if name != "" {
			secrets[name] = set.SLIP10[i].Private
		}
	}
	return secrets
}

// signingOrders are the ways in which a program can sign with a key, end its use and lock
// the vault. Nothing is called when a key is dropped, so after Lock that needs a collection.
var signingOrders = []string{
	"sign lock wipe", "sign drop lock", "drop lock", "wipe lock", "lock wipe",
	"lock sign wipe", "sign lock sign wipe", "sign lock drop collect", "lock sign drop collect",
	"sign wipe-last lock wipe", "sign wipe-last drop lock", "lock sign wipe-last sign wipe",
}

// watch runs the subject, and returns what search finds before and after it takes the steps.
func watch(t *testing.T, subject string, set vectors.KeySet, steps string, pieceSize int, env ...string) (before, after []string) {
	cmd := exec.CommandContext(t.Context(), subject, append(inputs(t, set), strings.Fields(steps)...)...)
	in, out := must(cmd.StdinPipe()), bufio.NewReader(must(cmd.StdoutPipe()))
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	must(0, cmd.Start())
	for _, found := range []*[]string{&before, &after} {
		must(out.ReadString('\n'))
		*found = search(t, cmd.Process.Pid, secretsOf(set), pieceSize)
		must(fmt.Fprintln(in))
	}
	must(0, cmd.Wait())
	return before, after
}

func TestMemoryAfterLock(t *testing.T) {
	subject, erases := buildSubject(t)
	check := func(set vectors.KeySet, steps string, pieceSize int, env ...string) {
		before, after := watch(t, subject, set, steps, pieceSize, env...)
		t.Logf("runtimesecret: %v; left after %q: %q", erases, steps, after)
		if len(before) != len(secretsOf(set)) {
			t.Errorf("before Lock, the search finds only %q", before)
		}
		if erases && len(after) > 0 || slices.Contains(after, "phrase") || slices.Contains(after, "seed") {
			t.Errorf("after %q, the search finds %q", steps, after)
		}
	}
	const usual = "sign wipe lock"
	// The second phrase is longer than a block of SHA-512, and has a passphrase.
	for _, set := range []vectors.KeySet{keySets()[3], keySets()[2]} {
		if erases {
			check(set, usual, 16)
			continue
		}
		// In a plain build, a signal at the wrong instant saves a register's worth.
		check(set, usual, math.MaxInt)
		check(set, usual, 16, "GODEBUG=asyncpreemptoff=1")
	}
	if erases { // a plain build promises nothing about signing keys
		for _, steps := range signingOrders {
			check(keySets()[3], steps, 16)
		}
	}
}

func TestVaultWorksWhereNoMemoryMayBeLocked(t *testing.T) {
	subject, _ := buildSubject(t)
	cmd := exec.CommandContext(t.Context(), "sh", append([]string{"-c", `ulimit -l 0 && exec "$@"`, "sh", subject}, inputs(t, keySets()[0])...)...)
	if os.Geteuid() == 0 { // the limit does not bind root
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	in, out := must(cmd.StdinPipe()), bufio.NewReader(must(cmd.StdoutPipe()))
	must(0, cmd.Start())
	for range 2 {
		must(out.ReadString('\n'))
		status := strings.Join(strings.Fields(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))))), " ")
		if !strings.Contains(status, "VmLck: 0 kB") {
			t.Error("memory was locked after all")
		}
		must(fmt.Fprintln(in))
	}
	must(0, cmd.Wait())
}
