package node_test

import (
	"crypto/hmac"
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

// wipe is for a secret that a call gives away.
func wipe(s secret.Bytes, err error) { must(s, err).Wipe() }

func TestNoPhraseOrPasswordOutlivesItsNode(t *testing.T) {
	ctx, files := t.Context(), emptyMachine(t)
	firstFile, thirdFile := files.file(first.words), files.file(third.words)
	password, newPassword, passphrase := files.file("one"), files.file("two"), files.file("a passphrase that is watched")
	leftover.Check(t, func() {
		m := emptyMachine(t)
		m.PasswordFile, m.PassphraseFile = password, passphrase
		must(0, m.initError(node.InitOptions{Restore: true, RestoreFrom: firstFile}))
		m.run(func(n *node.Node) {
			r := must(n.PlanRekey(ctx, node.RekeyOptions{}))
			m.finish(r)
			must(r.KeyChanges(ctx))
			must(n.Trust(ctx))
			must(n.AddPhrase(ctx, thirdFile))
			must(n.Phrase(ctx, ""))
			must(n.Protect(node.ProtectOptions{Remove: true}))
			must(n.Protect(node.ProtectOptions{}))
			must(n.Protect(node.ProtectOptions{NewPasswordFile: newPassword}))
			m.fails(n.CheckOverwrite(firstFile), nil)
			m.fails(errorOf(n.Backup(ctx, firstFile, nil)), nil)
		})
	}, first.words[:16], third.words[:16], "a passphrase that is watched")
}

func TestDerivingLeavesNoSecret(t *testing.T) {
	ctx, m := t.Context(), holding(t, first.words, "")
	envelope := m.seal(2)
	const wholeKey = "zRqvVJaRbEsH9vPx9bmy4sTjvJiEsagmPoZ7i4LivKw" // the longest password for example.com
	child := vectors.Sharing().Keys[0].Children[0]
	entropy := hmac.New(sha512.New, []byte("bip-entropy-from-k"))
	m.run(func(n *node.Node) {
		key := must(must(n.Vault(ctx)).DeriveEthereumKey(fmt.Sprintf("m/83696968'/39'/0'/%d'/%d'", child.Words, child.Index)))
		entropy.Write([]byte(text(must(key.PrivateKey()))))
	})
	unusedEntropy := string(entropy.Sum(nil)[32:])
	leftover.Check(t, func() {
		m.run(func(n *node.Node) {
			for _, classes := range [][]string{nil, {"symbol"}} {
				must(n.SitePassword(ctx, node.Site{Name: "example.com", Require: classes})).Password.Wipe()
			}
			wipe(n.ChildPhrase(ctx, child.Index, child.Words))
			must(must(n.Resealer(ctx, 3)).Rotate(envelope))
		})
	}, wholeKey[:16], wholeKey[24:], string(must(base64.RawURLEncoding.DecodeString(wholeKey))), child.Phrase, unusedEntropy, plaintext)
}

func TestALookAtTheHomesOtherStoreClosesIt(t *testing.T) {
	m := newMachine(t).at("named.db").initWith(first)
	reader := m
	reader.Grant.Name = "web"
	leftover.Check(t, func() {
		m.run(func(n *node.Node) { must(n.PlanRekey(t.Context(), node.RekeyOptions{})) })
		reader.run(func(n *node.Node) { must(n.Vault(t.Context())) })
	})
}

func TestAReaderWipesTheViewAndItsKeyFile(t *testing.T) {
	ctx, owner := t.Context(), newMachine(t)
	const value = "a granted value that is watched"
	owner.set("app/A", value)
	m := owner.reader()
	const comment = "# a line of the identity file"
	write(m.Grant.IdentityFile, strings.Join([]string{read(m.Grant.IdentityFile), comment}, "\n"))
	leftover.Check(t, func() {
		m.run(func(n *node.Node) {
			values := must(n.Values(ctx))
			wipe(values.Get(ctx, "app/A"))
			must(values.GetAll(ctx, "", nil)).Wipe()
			must(values.List(ctx, ""))
		})
	}, value, comment)
}
