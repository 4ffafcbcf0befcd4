package node_test

import (
	"encoding/json"
	"testing"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

const plaintext = "the plaintext of an envelope"

func (m machine) seal(version uint32) aesgcm.Envelope {
	return must(must(m.open().Sealer(m.Context(), version)).Encrypt(secret.Take([]byte(plaintext))))
}

// isUnder opens an envelope with one phrase alone, and with no node.
func (m machine) isUnder(envelope aesgcm.Envelope, p phrase, version uint32) {
	m.Helper()
	vault := vaultsvc.New()
	must(0, vault.Unlock(must(p.generate()), secret.Bytes{}))
	defer vault.Lock()
	equal(m, text(must(vault.Decrypt(envelope))), plaintext)
	equal(m, envelope.KeyVersion, version)
}

func TestASealerUsesTheStoresKey(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.rekey(second)
	must(m.open().Rotate(ctx, node.RotateOptions{Version: 5}))
	must(0, m.store().RetireBelow(ctx, 4))
	m.isUnder(m.seal(0), second, 5)
	m.isUnder(m.seal(4), second, 4)
	m.fails(errorOf(m.open().Sealer(ctx, 3)), nil, "retired")
	m.fails(errorOf(m.given(first).open().Sealer(ctx, 0)), node.ErrWrongSecret)
	if fingerprint, version, fromStore := must(m.open().Sealer(ctx, 0)).Key(); fingerprint != second.fingerprint || version != 5 || !fromStore {
		t.Errorf("got %s, %d, %v", fingerprint, version, fromStore)
	}
}

func TestASealerWithNoStoreSaysWhatItCouldNotCheck(t *testing.T) {
	m := emptyMachine(t)
	m.fails(errorOf(m.open().Sealer(t.Context(), 0)), node.ErrWrongSecret)
	typed := m.given(first).typing("")
	typed.AskPassphrase = true
	_, _, fromStore := must(typed.open().Sealer(t.Context(), 0)).Key()
	equal(m, fromStore, false)
	equal(m, typed.questions()[0].Confirm, true)

	m.at("elsewhere.db").initWith(first)
	m.isUnder(m.seal(0), first, 2)
	m.warned("belongs to a store")
	m.at("absent.db").seal(0)
	m.warned("no store at")
	m.Grant.Name = "web"
	m.seal(0)
}

func TestDecryptOpensTheVectors(t *testing.T) {
	set := vectors.Envelopes()
	m := emptyMachine(t).given(third, phrase{words: set.Phrase})
	if set.Passphrase != "" {
		m = m.withPassphrase(set.Passphrase)
	}
	n := m.open()
	for _, c := range set.Valid {
		var envelope aesgcm.Envelope
		must(0, json.Unmarshal(c.Envelope, &envelope))
		equal(m, text(must(n.Decrypt(t.Context(), envelope))), string(c.Plaintext))
	}
}

func TestAResealerMovesEnvelopesForwardOnly(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	oldPhrase := m.seal(3)
	m.rekey(second)
	must(m.open().Rotate(ctx, node.RotateOptions{}))
	r := must(m.open().Resealer(ctx, 0))
	for _, envelope := range []aesgcm.Envelope{oldPhrase, m.seal(2)} {
		m.isUnder(*must(r.Rotate(envelope)), second, 3)
		equal(m, text(must(r.Decrypt(envelope))), plaintext)
	}
	equal(m, must(r.Rotate(m.seal(3))), nil)
	m.fails(errorOf(r.Rotate(m.seal(4))), nil, "--to v4")

	seeds := must(r.Seeds())
	equal(m, len(seeds), 2)
	equal(m, text(seeds[0]), string(vectors.Keys()[3].Seed))
	equal(m, text(seeds[1]), string(vectors.Keys()[0].Seed))

	m.failsWithout(errorOf(m.given(third).open().Decrypt(ctx, oldPhrase)), "Retired")
	m.fails(errorOf(m.at("absent.db").open().Resealer(ctx, 0)), node.ErrUsage, "several phrases")
	m.retire(first)
	m.fails(errorOf(must(m.open().Resealer(ctx, 0)).Rotate(oldPhrase)), aesgcm.ErrAuthentication, "Retired phrases")
	m.fails(errorOf(m.open().Decrypt(ctx, oldPhrase)), aesgcm.ErrAuthentication, "Retired phrases")
}

func TestSeedsIncludeThePassphrase(t *testing.T) {
	m := emptyMachine(t).given(first).withPassphrase("TREZOR")
	equal(m, text(must(must(m.open().Resealer(t.Context(), 0)).Seeds())[0]), string(vectors.Keys()[1].Seed))
}

func TestOnlyTheNamedStoreChoosesAmongGivenPhrasesForAResealer(t *testing.T) {
	ctx, m := t.Context(), emptyMachine(t)
	named := m.at("named.db")
	m.fails(errorOf(named.given(first, second).open().Resealer(ctx, 0)), credstore.ErrNoStore)
	reader := named.given(first, second)
	reader.Grant.Name = "web"
	m.fails(errorOf(reader.open().Resealer(ctx, 0)), node.ErrUsage)

	typed := named.given(first).typing("")
	typed.AskPassphrase = true
	must(typed.open().Resealer(ctx, 0))
	equal(m, typed.questions()[0].Confirm, true)
	m.warned("no store at")
	must(m.given(first, second).open().Resealer(ctx, 0))
	m.warned("the first, ")

	named.initWith(second)
	fingerprint, _, _ := must(named.given(first, second).open().Resealer(ctx, 0)).Key()
	equal(m, fingerprint, second.fingerprint)
}
