package main

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/alknet/vault/internal/phrasefile"
	vaultnode "github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

// A protectedHome has one protected phrase, and "value" under NAME.
type protectedHome struct {
	*node
	set vectors.KeySet
}

func newProtectedHome(t *testing.T, set vectors.KeySet) protectedHome {
	t.Parallel()
	h := protectedHome{newNode(t), set}
	h.write("password", homePassword)
	h.write("passphrase", set.Passphrase)
	h.ok(set.Phrase, "init", "--restore", "--passphrase-file", "passphrase")
	h.ok("value", "set", "NAME", "--passphrase-file", "passphrase")
	h.protect(homePassword)
	t.Cleanup(func() {
		program := must(vaultnode.Open(vaultnode.Options{Home: h.path("home")}))(t)
		must(program.Lock())(t)
	})
	return h
}

func (h protectedHome) folder() phrasefile.Folder { return phrasefile.Folder(h.path("home/phrases")) }

func (h protectedHome) socket() string { return h.path("home/unlock.sock") }

func (h protectedHome) protect(password string) {
	h.check(h.folder().Protect(h.set.Fingerprint, secret.Copy([]byte(h.set.Phrase)), secret.Copy([]byte(password))))
}

// unlock returns the background process.
func (h protectedHome) unlock() (pid int) {
	h.Helper()
	h.ok("", "unlock", "--unlock-password-file", "password", "--passphrase-file", "passphrase")
	return h.background()
}

func (h protectedHome) dial() *net.UnixConn {
	conn := must(net.DialUnix("unix", nil, &net.UnixAddr{Name: h.socket()}))(h)
	h.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (h protectedHome) background() (pid int) {
	h.check(must(h.dial().SyscallConn())(h).Control(func(fd uintptr) {
		pid = int(must(unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED))(h).Pid)
	}))
	return pid
}

// answer returns all that the background process gives this user.
func (h protectedHome) answer() []byte {
	conn := h.dial()
	_, _ = conn.Write([]byte{1})
	answer, _ := io.ReadAll(conn)
	return answer
}

func (h protectedHome) isUnlocked() {
	h.Helper()
	h.equal(h.ok("", "get", "NAME"), "value")
}

func (h protectedHome) asksAgain() {
	h.Helper()
	h.onTerminal(binary, "get", "NAME").answer("Password for ", homePassword+"\r").ends("value", 0)
}

func (h protectedHome) awaitEnd(pid int) {
	h.Helper()
	h.eventually(func() string { return "the background process to end" }, func() bool {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		return err != nil || bytes.Contains(stat, []byte(") Z "))
	})
}

func TestUnlockAndLock(t *testing.T) {
	h := newProtectedHome(t, vectors.Keys()[0])
	h.wantResult(h.run("", "unlock", "--unlock-password-file", h.write("wrong", "wrong")), 4, "wrong password")
	h.onTerminal(binary, "unlock", "--for", "2h").answer("Password for ", homePassword+"\r").ends("Unlocked until", 0).hides(homePassword)
	pid := h.background()
	h.onTerminal(binary, "get", "NAME").ends("value", 0).hides("Password")
	h.onTerminal(binary, "status").ends("Unlocked     until", 0)
	until := decode[struct{ UnlockedUntil time.Time }](t, h.ok("", "status", "--json")).UnlockedUntil
	if left := time.Until(until); left < time.Hour || left > 2*time.Hour {
		t.Errorf("unlocked until %v", until)
	}

	program := must(vaultnode.Open(vaultnode.Options{Home: h.path("home")}))(t)
	defer func() { h.check(program.Close()) }()
	if phrase, err := program.Phrase(t.Context(), ""); err != nil || !phrase.Protected {
		t.Errorf("a Go program got %+v, %v", phrase, err)
	}

	// An unlock cannot prolong itself, and one that fails ends nothing.
	h.wantResult(h.run("", "unlock"), 4, "--unlock-password-file")
	h.isUnlocked()

	h.equal(h.ok("", "lock", "--json"), `{"wasUnlocked":true}`+"\n")
	h.asksAgain()
	h.awaitEnd(pid)
	h.equal(h.ok("", "lock", "--json"), `{"wasUnlocked":false}`+"\n")
	if status := h.ok("", "status", "--json", "--unlock-password-file", "password"); strings.Contains(status, "unlocked") {
		t.Error(status)
	}
}

func TestUnlockRefusals(t *testing.T) {
	h := newProtectedHome(t, vectors.Keys()[0])
	h.wantResult(h.run("", "unlock", "--for", "0"), 2, "--for")
	h.wantResult(h.run("", "unlock", "--phrase-file", h.folder().Path(h.set.Fingerprint)), 2, "saved phrases")
	h.wantResult(h.run("", "unlock", "--home", "other"), 4, "no phrase is saved")
	h.wantResult(h.run("", "unlock", "--home", strings.Repeat("x", 100)), 1, "too long")
	h.protect("")
	h.wantResult(h.run("", "unlock"), 1, "nothing to unlock")
}

func TestUnlockEndsAtItsTime(t *testing.T) {
	h := newProtectedHome(t, vectors.Keys()[0])
	h.ok("", "unlock", "--for", "1s", "--unlock-password-file", "password")
	h.eventually(func() string { return "the socket to go" }, func() bool {
		_, err := os.Lstat(h.socket())
		return err != nil
	})
	h.asksAgain()
}

func TestUnlockKilledOrFrozen(t *testing.T) {
	slow(t)
	h := newProtectedHome(t, vectors.Keys()[0])
	pid := h.unlock()
	h.check(syscall.Kill(pid, syscall.SIGKILL))
	h.awaitEnd(pid)
	h.asksAgain()

	pid = h.unlock()
	h.isUnlocked()
	h.tool("", "sh", "-c", fmt.Sprintf(`kill -STOP %d; until grep -q '^State:.T' /proc/%[1]d/status; do sleep 0.01; done`, pid))
	h.asksAgain()
	h.ok("", "lock")
	h.awaitEnd(pid)
}

func TestUnlocksAtOnceLeaveOneProcess(t *testing.T) {
	slow(t)
	h := newProtectedHome(t, vectors.Keys()[0])
	for _, r := range eight(func(int) result { return h.run("", "unlock", "--unlock-password-file", "password") }) {
		h.wantResult(r, 0, "Unlocked")
	}
	h.isUnlocked()
	h.eventually(func() string { return "the other processes to end" }, func() bool {
		count := 0
		for _, entry := range must(os.ReadDir("/proc"))(t) {
			arguments, _ := os.ReadFile("/proc/" + entry.Name() + "/cmdline")
			count += bytes.Count(arguments, []byte(h.socket()))
		}
		return count == 1
	})
	h.isUnlocked()
}

func TestNewPasswordEndsAnUnlock(t *testing.T) {
	slow(t)
	h := newProtectedHome(t, vectors.Keys()[0])
	h.unlock()
	h.protect(homePassword) // as another program would
	h.asksAgain()

	pid := h.unlock()
	h.wantResult(h.run("", "phrase", "protect", "--remove"), 4, "even while unlocked")
	h.isUnlocked()
	h.onTerminal(binary, "phrase", "protect").answer("Password for ", homePassword+"\r").
		answer("New password: ", "new\r").answer("Once more: ", "new\r").ends("\n", 0)
	h.wantResult(h.run("", "get", "NAME"), 4, "protected by a password")
	h.awaitEnd(pid)
}

func TestUnlockedHomeSavesNoPhraseUnprotected(t *testing.T) {
	slow(t)
	h, next := newProtectedHome(t, vectors.Keys()[0]), vectors.Keys()[3]
	h.unlock()
	h.write("next", next.Phrase)
	for _, command := range []string{"vault rekey", "vault rekey --new-phrase-file next", "phrase add next"} {
		h.wantResult(h.run("", strings.Fields(command)...), 4, "even while unlocked")
		h.equal(fmt.Sprint(must(h.folder().List())(t)), "["+h.set.Fingerprint+"]")
	}
	h.onTerminal(binary, "vault", "rekey", "--new-phrase-file", "next").answer("Password for ", homePassword+"\r").ends("now active", 0)
	if sealed, _, _ := phrasefile.Decode(must(os.ReadFile(h.folder().Path(next.Fingerprint)))(t)); sealed == nil {
		t.Error("the new phrase has no password")
	}

	// The next unlock is of both phrases.
	protectedHome{h.node, next}.protect(homePassword)
	h.unlock()
	h.isUnlocked()
	h.ok("", "phrase", "show", h.set.Fingerprint)
}

func TestUnlockedPassphraseServesOnlySavedPhrases(t *testing.T) {
	h, other := newProtectedHome(t, vectors.Keys()[1]), vectors.Keys()[3]
	h.wantResult(h.run("", "unlock", "--unlock-password-file", "password"), 4, "--ask-passphrase")
	h.unlock()
	h.isUnlocked()

	h.write("other", other.Phrase)
	given := []string{"key", "identity", "--phrase-file", "other"}
	h.equal(h.ok("", given...), h.ok("", append(given, "--home", "elsewhere")...))
	for _, command := range []string{"vault rekey", "phrase add other", "init --restore --store other.db"} {
		r := h.run(other.Phrase, strings.Fields(command+" --unlock-password-file password")...)
		h.wantResult(r, 4, "serves only the phrases that are saved")
	}
}

func TestUnlockHoldsLittle(t *testing.T) {
	h := newProtectedHome(t, vectors.Keys()[2])
	h.env = []string{"SOME_SECRET=" + homePassword}
	// The shell's output ends only if the process has neither it nor its copy.
	h.tool("", "sh", "-c", "alknet unlock --unlock-password-file password --passphrase-file passphrase 7>&1")
	process := fmt.Sprint("/proc/", h.background())
	h.isUnlocked()

	file := must(os.Open(process + "/mem"))(t)
	defer func() { h.check(file.Close()) }()
	sealed := phrasefile.Sealed(must(os.ReadFile(h.folder().Path(h.set.Fingerprint)))(t))
	fileKey := must(must(sealed.FileKey(secret.Copy([]byte(homePassword))))(t).ExposeCopy())(t)
	secrets := map[string][]byte{"file key": fileKey, "password": []byte(homePassword), "phrase": []byte(h.set.Phrase[:24]), "seed": h.set.Seed[:16]}
	found := map[string]int{}
	for line := range strings.Lines(string(must(os.ReadFile(process + "/maps"))(t))) {
		var start, end uint64
		var access string
		must(fmt.Sscanf(line, "%x-%x %s", &start, &end, &access))(t)
		if !strings.HasPrefix(access, "rw") {
			continue
		}
		region := make([]byte, end-start)
		must(file.ReadAt(region, int64(start)))(t)
		for name, piece := range secrets {
			found[name] += bytes.Count(region, piece)
		}
	}
	h.equal(fmt.Sprint(found), "map[file key:1 password:0 phrase:0 seed:0]")
	h.equal(must(os.Lstat(h.socket()))(t).Mode().Perm().String(), "-rw-------")
	if status := strings.Join(strings.Fields(string(must(os.ReadFile(process+"/status"))(t))), " "); strings.Contains(status, "VmLck: 0 kB") {
		t.Error("no memory is locked")
	}
}

func TestUnlockIsForOneHome(t *testing.T) {
	h := newProtectedHome(t, vectors.Keys()[0])
	h.tool("", "cp", "-R", "home", "copy")
	h.unlock()
	h.wantResult(h.run("", "get", "NAME", "--home", "copy"), 4, "protected by a password")
	h.ok("", "lock", "--home", "copy")
	h.isUnlocked()
}

// Here no file's mode keeps the users apart, so each side's own check must.
func TestUnlockIsForOneUser(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can act as two users")
	}
	const other = 65534
	h := newProtectedHome(t, vectors.Keys()[0])
	h.unlock()
	answer := h.answer()
	h.ok("", "lock")

	listener := must(net.Listen("unix", h.socket()))(t)
	defer func() { _ = listener.Close() }()
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			_, _ = conn.Read(make([]byte, 1))
			_, _ = conn.Write(answer)
			_ = conn.Close()
		}
	}()
	h.tool("", "chown", "-R", fmt.Sprint(other), h.dir)
	h.ok("", "phrase", "show")
	h.wantResult(h.runAs(other, "", "phrase", "show"), 4, "protected by a password")
	h.check(listener.Close())

	h.wantResult(h.runAs(other, "", "unlock", "--unlock-password-file", "password"), 0, "Unlocked")
	h.wantResult(h.runAs(other, "", "phrase", "show"), 0, "")
	if answer := h.answer(); len(answer) > 0 {
		t.Errorf("another user was given %d bytes", len(answer))
	}
}

func TestAnUnlockIsNotClaimedForAPhraseThatItDoesNotOpen(t *testing.T) {
	slow(t)
	h := newProtectedHome(t, vectors.Keys()[0])
	h.wantResult(h.run("", "get", "NAME"), 4, `"alknet unlock"`)
	h.wantResult(h.run("", "unlock", "--for", "1d", "--unlock-password-file", "password"), 0, "Unlocked until "+time.Now().Add(24*time.Hour).Format("2006-01"))
	h.wantResult(h.run("", "status"), 0, "Unlocked")
	h.wantResult(h.run("", "vault", "rekey", "--unlock-password-file", "password"), 0, `run "alknet unlock" again`)
	h.wantResult(h.run("", "get", "NAME"), 4, `"alknet unlock"`)
	if status := h.ok("", "status", "--unlock-password-file", "password"); strings.Contains(status, "Unlocked") {
		t.Errorf("got %s", status)
	}
}
