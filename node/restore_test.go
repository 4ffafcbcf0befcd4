package node_test

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

// inUTF16 returns text as Windows PowerShell saves it.
func inUTF16(text string) string {
	var raw []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		raw = append(raw, byte(unit), byte(unit>>8))
	}
	return string(raw)
}

func TestRestoreFillsANewStoreAndNoOther(t *testing.T) {
	ctx, owner := t.Context(), newMachine(t)
	owner.set("A", "1")
	backup := inUTF16(owner.backup())
	equal(owner, must(owner.open().CheckBackup(ctx, strings.NewReader(backup), nil)), 1)

	m := newMachine(t)
	n := m.open()
	must(n.Store(ctx)) // the empty store that init made, which has another ID
	equal(m, must(n.Restore(ctx, strings.NewReader(backup), nil)), 1)
	equal(m, text(must(must(n.Store(ctx)).Get(ctx, "A"))), "1")
	equal(m, slices.Contains(m.notes(), "1.serves.S"), true)

	m.set("A", "2")
	m.fails(errorOf(m.open().Restore(ctx, strings.NewReader(backup), nil)), credstore.ErrStoreExists)
	equal(m, m.get("A"), "2")
}

func TestRestoreDoesNotAskForThePhraseOfTheEmptyStore(t *testing.T) {
	m := newMachine(t)
	backup := m.backup()
	m = m.at("empty.db")
	m.given(second).initWith(second)
	m = m.typing()
	_, _ = m.open().Restore(t.Context(), strings.NewReader(backup), nil)
	equal(m, len(m.questions()), 0)
}

func TestRestoringALostStoreIsNoRollback(t *testing.T) {
	m := newMachine(t)
	m.set("A", "1")
	backup := m.backup()
	m.set("A", "2")
	must(0, os.Remove(m.storeFile()))
	equal(m, m.restore(backup).verify(), nil)
}

func TestARestoreThatChangesNothingDoesNotHideARollback(t *testing.T) {
	m := newMachine(t)
	m.set("A", "1")
	backup := m.backup()
	m = m.at("copy.db").restore(backup)
	earlier := read(m.storeFile())
	m.set("A", "2")
	write(m.storeFile(), earlier)
	m.fails(m.restore(backup).verify(), credstore.ErrRolledBack)
	m.warnings.messages = nil
}

func TestRestoreWarns(t *testing.T) {
	t.Run("of earlier values that it destroyed", func(t *testing.T) {
		m := newMachine(t)
		backup := m.backup()
		m.set("A", "1")
		must(0, m.store().Delete(t.Context(), "A"))
		m.restore(backup).warned("earlier values (1)")
	})
	t.Run("if the home cannot remember the result", func(t *testing.T) {
		m := newMachine(t)
		backup := m.backup()
		m.set("A", "1")
		must(0, m.store().Delete(t.Context(), "A"))
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		m.Warn = func(message string) {
			m.warnings.add(message)
			cancel()
		}
		must(m.open().Restore(ctx, strings.NewReader(backup), nil))
		m.warned("earlier values", "may mistake", "does not verify")
	})
	t.Run("of a phrase that was replaced", func(t *testing.T) {
		m := newMachine(t)
		backup := m.backup()
		m.rekey(second)
		m.at("copy.db").restore(backup).warned("a rekey has replaced")
	})
	t.Run("of damage", func(t *testing.T) {
		m := newMachine(t)
		m.set("A", "1")
		m.damage()
		m.at("copy.db").restore(m.backup()).warned("does not verify")
	})
}

func TestUpdateFromNotesARekeyThatItBrings(t *testing.T) {
	ctx, desk := t.Context(), newMachine(t)
	laptop := emptyMachine(t).given(first, second).restore(desk.backup())
	desk.rekey(second)
	backup := inUTF16(desk.backup())
	for _, dryRun := range []bool{true, false} {
		laptop.run(func(n *node.Node) {
			report := must(n.UpdateFrom(ctx, strings.NewReader(backup), credstore.UpdateOptions{DryRun: dryRun}))
			equal(laptop, report.Backup, credstore.Ahead)
		})
		equal(laptop, slices.Contains(laptop.notes(), "1.replaced.S"), !dryRun)
	}
	laptop.fails(errorOf(laptop.open().UpdateFrom(ctx, strings.NewReader("{"), credstore.UpdateOptions{})), credstore.ErrAuthentication)
}
