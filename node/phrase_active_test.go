package node_test

import (
	"net"
	"os"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

func (m machine) keysComeFrom(want phrase, warnings ...string) {
	m.Helper()
	equal(m, must(must(m.open().Vault(m.Context())).Fingerprint()), want.fingerprint)
	m.warned(warnings...)
}

func TestKeysComeFromTheActivePhraseOrTheUserIsTold(t *testing.T) {
	m := newMachine(t)
	m.keysComeFrom(first)
	m.rekey(second)
	m.add(third)
	m.keysComeFrom(second)
	m.given(first, second).keysComeFrom(second)
	m.given(second, second).keysComeFrom(second)
	m.given(first).keysComeFrom(first, "active phrase "+second.fingerprint)
	m.given(third, first).keysComeFrom(third, "the first, "+third.fingerprint, "active phrase "+second.fingerprint)

	absent := m.at("absent.db")
	absent.given(second).keysComeFrom(second, "no store at")
	absent.given(first).keysComeFrom(first, "no store at", "may have leaked")
	m.fails(errorOf(absent.open().Vault(t.Context())), node.ErrUsage, "several phrases")

	broken := m
	broken.Store = m.file("not a database")
	broken.given(second).keysComeFrom(second, "did not answer,")
	m.fails(errorOf(broken.given(first, second).open().Vault(t.Context())), nil)

	must(0, os.Remove(m.savedFile(second)))
	m.fails(errorOf(m.open().Vault(t.Context())), node.ErrWrongSecret, second.fingerprint)
}

func TestOnePhraseNeedsNoStore(t *testing.T) {
	m := emptyMachine(t)
	m.fails(errorOf(m.open().Vault(t.Context())), node.ErrWrongSecret, "alknet init")
	m.given(first).keysComeFrom(first)
	m.typing(first.words).keysComeFrom(first)
	equal(m, exists(m.Home), false)
}

func TestAnEditedStateCannotChooseAmongThePhrases(t *testing.T) {
	m := newMachine(t)
	write(m.savedFile(second), second.words)
	write(m.storeFile(), strings.ReplaceAll(read(m.storeFile()), first.fingerprint, second.fingerprint))
	m.fails(errorOf(m.open().Vault(t.Context())), credstore.ErrAuthentication)
	m.fails(errorOf(m.open().Sealer(t.Context(), 0)), credstore.ErrAuthentication)
}

func TestASavedPhraseNeverGivesOtherKeysThanItWasSavedWith(t *testing.T) {
	m := emptyMachine(t)
	m.withPassphrase("TREZOR").add(first)
	m.fails(errorOf(m.open().Vault(t.Context())), node.ErrWrongSecret, "--passphrase-file")
	m.fails(errorOf(m.withPassphrase("trezor").open().Vault(t.Context())), node.ErrWrongSecret, "passphrase is wrong")
}

func TestKeysDoNotWaitLongForAServer(t *testing.T) {
	node.SetServerWait(t, 0)
	newMachine(t).keysComeFrom(first) // a file is always waited for

	silent := must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = silent.Close() }()
	m := emptyMachine(t).given(first)
	m.Store = "postgres://app:sausage@" + silent.Addr().String() + "/vault?sslmode=disable"
	must(m.open().Vault(t.Context()))
	equal(m, strings.Contains(strings.Join(m.warnings.messages, ""), "sausage"), false)
	m.warned(silent.Addr().String() + "/vault did not answer in time")
}
