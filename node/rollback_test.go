package node_test

import (
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

const rollbackWarning = "put back"

func (m machine) verify() error { return errorOf(m.store().Verify(m.Context(), nil)) }

func TestAServiceHearsOfARollback(t *testing.T) {
	m := newMachine(t)
	m.set("app/TOKEN", "old")
	earlier := read(m.storeFile())
	m.set("app/TOKEN", "new")
	write(m.storeFile(), earlier)

	t.Setenv("ALKNET_HOME", m.Home)
	for _, name := range []string{"STORE", "PHRASE_FILE", "PHRASE_COMMAND", "PASSPHRASE_FILE", "GRANT", "GRANT_FILE"} {
		t.Setenv("ALKNET_"+name, "")
	}
	m.Options = node.FromEnv()
	m.Warn = m.warnings.add
	equal(m, m.get("app/TOKEN"), "old")
	m.warned(rollbackWarning)
}

func TestARollbackFailsVerifyUntilItIsAccepted(t *testing.T) {
	m := newMachine(t)
	earlier := read(m.storeFile())
	m.set("A", "1")
	peer := m.peer() // joining is enough to remember how far the log has come
	write(m.storeFile(), earlier)

	for _, m := range []machine{m, peer} {
		m.fails(m.verify(), credstore.ErrRolledBack)
		m.warnings.messages = nil
		n := m.open()
		must(0, n.AcceptRollback(t.Context()))
		must(must(n.Store(t.Context())).Verify(t.Context(), nil))
		equal(m, m.verify(), nil)
	}
}
