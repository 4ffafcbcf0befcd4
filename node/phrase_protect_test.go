package node_test

import (
	"bytes"
	"testing"

	"github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
)

func (m machine) protect(o node.ProtectOptions) error { return errorOf(m.open().Protect(o)) }

func TestProtectAddsChangesAndRemovesAPassword(t *testing.T) {
	m := newMachine(t)
	m.add(second)
	for _, step := range []struct {
		machine
		options  node.ProtectOptions
		password string
	}{
		{m.withPassword("one"), node.ProtectOptions{}, "one"},
		{m.withPassword("one"), node.ProtectOptions{NewPasswordFile: m.file("two")}, "two"},
		{m.withPassword("two").typing("three"), node.ProtectOptions{}, "three"},
		{m.typing("three"), node.ProtectOptions{Remove: true}, ""},
		{m.typing("four"), node.ProtectOptions{}, "four"},
	} {
		changed := must(step.open().Protect(step.options))
		equal(m, len(changed), 2)
		equal(m, changed[0].Protected, step.password != "")
		m.opensWith(first, step.password)
		m.opensWith(second, step.password)
	}
}

func TestAMistakeInProtectChangesNoFile(t *testing.T) {
	m := newMachine(t)
	m.add(second)
	must(0, m.protect(node.ProtectOptions{Fingerprints: []string{second.fingerprint}, NewPasswordFile: m.file("pw")}))

	m.fails(m.withPassword("wrong").protect(node.ProtectOptions{}), node.ErrWrongSecret)
	m.fails(m.protect(node.ProtectOptions{Remove: true}), node.ErrWrongSecret, "--unlock-password-file")
	m.fails(m.withPassword("pw").protect(node.ProtectOptions{NewPasswordFile: m.file("\n")}), node.ErrWrongSecret, "empty")
	m.fails(m.protect(node.ProtectOptions{Fingerprints: []string{first.fingerprint}}), node.ErrWrongSecret, "--new-password-file")
	m.fails(m.typing("pw").protect(node.ProtectOptions{}), errGaveUp)
	empty := m.typing("pw", "")
	m.fails(empty.protect(node.ProtectOptions{}), node.ErrUsage, "--remove")
	equal(m, empty.questions()[1].Confirm, true)
	m.opensWith(first, "")
	m.opensWith(second, "pw")

	must(0, m.withPassword("pw").protect(node.ProtectOptions{}))
	m.opensWith(first, "pw")
	m.fails(emptyMachine(t).protect(node.ProtectOptions{Remove: true}), node.ErrWrongSecret, "no phrase")
}

func TestANewPhraseGetsTheOldOnesPassword(t *testing.T) {
	for name, save := range map[string]func(m machine){
		"rekey":         func(m machine) { m.rekey(second) },
		"a named rekey": func(m machine) { m.finish(m.plan(node.RekeyOptions{NewPhraseFile: m.file(second.words)})) },
		"prepare":       func(m machine) { m.prepare(second) },
		"add":           func(m machine) { m.add(second) },
	} {
		t.Run(name, func(t *testing.T) {
			m := emptyMachine(t)
			m.typing("pw").initWith(first)
			save(m.typing("pw"))
			m.opensWith(first, "pw")
			m.opensWith(second, "pw")
		})
	}
}

func TestAProtectedFileKeepsItsPasswordWhenItIsSaved(t *testing.T) {
	m := emptyMachine(t)
	protected := func(p phrase) string {
		return m.file(string(must(m.withPassword("pw").open().EncodePhrase(secret.Take([]byte(p.words))))))
	}
	must(0, m.typing("pw").initError(node.InitOptions{Restore: true, RestoreFrom: protected(first)}))
	m.opensWith(first, "pw")

	m = newMachine(t)
	must(m.typing("pw").open().AddPhrase(t.Context(), protected(third)))
	m.opensWith(third, "pw")

	m = newMachine(t)
	m.finish(m.typing("pw").plan(node.RekeyOptions{NewPhraseFile: protected(second)}))
	m.opensWith(second, "pw")
}

func TestANodeThatStaysOpenPassesOnThePasswordThatItLastSet(t *testing.T) {
	ctx, m := t.Context(), emptyMachine(t)
	n := m.typing("one").open()
	_, _, err := n.Init(ctx, node.InitOptions{Generate: first.generate, Show: shown})
	must(0, err)
	m.finish(must(n.PlanRekey(ctx, node.RekeyOptions{Generate: second.generate})))
	m.opensWith(second, "one")

	must(n.Protect(node.ProtectOptions{NewPasswordFile: m.file("two")}))
	m.finish(must(n.PlanRekey(ctx, node.RekeyOptions{Generate: third.generate})))
	m.opensWith(third, "two")
}

func TestAPhraseThatIsKeptOffTheDiskHasNoSuccessorThereUnprotected(t *testing.T) {
	m := emptyMachine(t)
	m.given(first).initWith(first)
	o := node.RekeyOptions{Generate: second.generate}
	m.fails(errorOf(m.typing(first.words, "").plan(o).Activate(t.Context(), shown)), node.ErrUsage, "unprotected")
	m.fails(errorOf(m.typing(first.words).plan(o).Activate(t.Context(), shown)), errGaveUp)
	equalSets(m, m.files("phrases"))

	r := m.typing(first.words, "pw").plan(o)
	m.finish(r)
	equal(m, len(must(r.KeyChanges(t.Context()))), 3)
	m.opensWith(second, "pw")
}

func TestEncodePhraseNeedsThePasswordThatWasAskedFor(t *testing.T) {
	m, words := emptyMachine(t), secret.Take([]byte(first.words))
	equal(m, bytes.Equal(must(m.open().EncodePhrase(words)), []byte(first.words+"\n")), true)
	m.PasswordFile = m.path("absent")
	m.fails(errorOf(m.open().EncodePhrase(words)), node.ErrWrongSecret)
}
