package node_test

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/vectors"
)

// serveUnlockArgument makes the test binary the background process of an unlock.
const serveUnlockArgument = "serve-unlock"

func serveUnlock(socket string) (status int) {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	if err := node.ServeUnlock(ctx, socket); err != nil {
		fmt.Println(err)
		return 1
	}
	return 0
}

func (m machine) unlockFor(duration time.Duration) (time.Time, error) {
	if runtime.GOOS != "linux" && runtime.GOOS != "darwin" {
		m.Skip("an unlock needs Linux or macOS")
	}
	n := m.open()
	m.Cleanup(func() { must(n.Lock()) })
	return n.Unlock(m.Context(), node.UnlockOptions{For: duration, Command: []string{must(os.Executable()), serveUnlockArgument}})
}

// unlockedMachine has the first phrase saved under the password "pw", and is unlocked.
func unlockedMachine(t *testing.T) machine {
	m := emptyMachine(t)
	must(m.withPassword("pw").initWith(first).unlockFor(time.Hour))
	return m
}

func (m machine) isLocked() {
	m.Helper()
	m.fails(errorOf(m.open().Store(m.Context())), node.ErrWrongSecret, "--unlock-password-file", "alknet unlock")
	equal(m, m.open().UnlockedUntil(), time.Time{})
	equal(m, exists(m.path("unlock.sock")), false)
}

func TestAnUnlockStandsInForThePasswordUntilLock(t *testing.T) {
	m := emptyMachine(t)
	m.withPassword("pw").initWith(first)
	// The background process works in "/", where this relative path leads nowhere.
	base := m.path("..", "..")
	t.Chdir(base)
	m.Home = must(filepath.Rel(base, m.Home))
	m.isLocked()
	before := time.Now().Truncate(time.Second)
	until := must(m.withPassword("pw").unlockFor(time.Hour))
	if start := until.Add(-time.Hour); start.Before(before) || start.After(time.Now()) {
		t.Errorf("an unlock for an hour from %v ends at %v", before, until)
	}
	n := m.open()
	must(n.Store(t.Context()))
	equal(m, n.UnlockedUntil().Equal(until), true)
	equal(m, exists(m.path("unlock.sock")), true)

	equal(m, must(m.open().Lock()), true)
	m.isLocked()
	equal(m, must(m.open().Lock()), false)
}

func TestAnUnlockDoesNotStandInForThePasswordEverywhere(t *testing.T) {
	ctx, m := t.Context(), unlockedMachine(t)
	m.failsWithout(errorOf(m.unlockFor(time.Hour)), "alknet unlock")
	m.fails(m.protect(node.ProtectOptions{Remove: true}), node.ErrWrongSecret)
	m.fails(errorOf(m.open().AddPhrase(ctx, m.file(second.words))), node.ErrWrongSecret)
	m.fails(errorOf(m.plan(node.RekeyOptions{}).Activate(ctx, shown)), node.ErrWrongSecret)
	equalSets(m, m.files("phrases"), first.fingerprint)

	n := m.withPassword("pw").open()
	must(n.AddPhrase(ctx, m.file(second.words)))
	m.opensWith(second, "pw")
	equal(m, n.UnlockedUntil(), time.Time{}) // the new file has another key
}

func TestAnUnlockSaysNothingOfAGivenFile(t *testing.T) {
	m := unlockedMachine(t)
	m.PhraseFiles = []string{m.file(string(must(m.withPassword("other").open().EncodePhrase(must(first.generate())))))}
	m.failsWithout(errorOf(m.open().Store(t.Context())), "alknet unlock")
	n := m.withPassword("other").open()
	must(n.Store(t.Context()))
	equal(m, n.UnlockedUntil().IsZero(), false)
}

func TestANodeWipesWhatAnUnlockGivesIt(t *testing.T) {
	m := emptyMachine(t).withPassword("pw").withPassphrase("TREZOR").initWith(first)
	must(m.unlockFor(time.Hour))
	m.PasswordFile, m.PassphraseFile = "", ""
	leftover.Check(t, func() {
		m.run(func(n *node.Node) {
			must(n.Store(t.Context()))
			equal(m, n.UnlockedUntil().IsZero(), false)
		})
	}, first.words)
}

func TestChangingThePasswordEndsAnUnlock(t *testing.T) {
	m := unlockedMachine(t)
	copied := read(m.savedFile(first))
	must(0, m.withPassword("pw").protect(node.ProtectOptions{NewPasswordFile: m.file("new")}))
	write(m.savedFile(first), copied)
	m.isLocked()
}

func TestAnUnlocksPassphraseIsOnlyForSavedPhrases(t *testing.T) {
	m := emptyMachine(t)
	must(m.withPassphrase("TREZOR").initWith(first).unlockFor(time.Hour))
	withPassphrase := phrase{first.words, vectors.Keys()[1].Fingerprint}
	m.keysComeFrom(withPassphrase)
	m.run(func(n *node.Node) {
		must(n.Store(t.Context()))
		equal(m, n.UnlockedUntil().IsZero(), false)
	})
	m.given(first).keysComeFrom(first, withPassphrase.fingerprint)
	m.fails(errorOf(m.open().AddPhrase(t.Context(), m.file(second.words))), node.ErrWrongSecret, "saved already")

	write(m.savedFile(second), second.words)
	m.Store = emptyMachine(t).initWith(second).storeFile()
	m.fails(errorOf(m.open().Store(t.Context())), node.ErrWrongSecret, "alknet lock")
}

func TestUnlockRefusesWhatItCannotDo(t *testing.T) {
	m := newMachine(t)
	leftover.Check(t, func() { m.fails(errorOf(m.unlockFor(time.Second)), nil, "nothing to unlock") }, first.words)
	m.fails(errorOf(m.unlockFor(time.Second-1)), node.ErrUsage)
	m.fails(errorOf(m.given(first).unlockFor(time.Hour)), node.ErrUsage)
	m.fails(errorOf(m.open().Unlock(t.Context(), node.UnlockOptions{For: time.Hour})), node.ErrUsage)
	m.fails(errorOf(emptyMachine(t).typing().unlockFor(time.Hour)), node.ErrWrongSecret, "no phrase is saved")

	m = emptyMachine(t).withPassword("pw").initWith(first)
	m.fails(errorOf(m.open().Unlock(t.Context(), node.UnlockOptions{For: time.Hour, Command: []string{m.path("absent")}})), nil)
	m.Home = m.path(fmt.Sprintf("%0100d", 0))
	m.fails(errorOf(m.unlockFor(time.Hour)), nil, "too long")
}
