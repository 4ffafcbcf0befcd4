package node_test

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/vectors"
)

// reader grants "app/" to a new key, and returns a home that reads m's store with it.
func (m machine) reader() machine {
	identity := must(age.GenerateX25519Identity())
	reader := emptyMachine(m.T)
	reader.Store = m.storeFile()
	m.run(func(n *node.Node) {
		add := credstore.Grant{Name: "web", Prefixes: []string{"app/"}, Recipients: []string{identity.Recipient().String()}}
		must(must(n.Store(m.Context())).AddGrant(m.Context(), add))
		reader.Grant = node.GrantOptions{Name: "web", Trust: []string{must(n.Trust(m.Context())).String()}, IdentityFile: m.file(identity.String())}
	})
	return reader
}

func TestAReaderSeesEachChangeUntilItIsRemoved(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	values := must(m.reader().open().Values(ctx))
	for _, name := range []string{"app/A", "app/B", "app/db/C", "otherapp/D"} {
		m.set(name, "the value of "+name)
	}
	equal(m, text(must(values.Get(ctx, "app/A"))), "the value of app/A")
	m.fails(errorOf(values.Get(ctx, "otherapp/D")), credstore.ErrNotFound)
	equalSets(m, must(values.List(ctx, "app/db/")), "app/db/C")
	equal(m, len(must(values.GetAll(ctx, "app/db/", nil))), 1)
	equal(m, len(must(values.GetAll(ctx, "", func(name string) bool { return name != "app/B" }))), 2)

	must(m.store().RemoveGrant(ctx, credstore.Grant{Name: "web"}))
	m.reader()
	m.fails(errorOf(values.Get(ctx, "app/A")), node.ErrWrongSecret, "removed from the grant", "plugin")
	m.fails(errorOf(values.GetAll(ctx, "", nil)), grant.ErrNotRecipient)
	m.fails(errorOf(values.List(ctx, "")), grant.ErrNotRecipient)
}

func TestTrustIsTheActiveSignerForOneStore(t *testing.T) {
	m, keys := emptyMachine(t), vectors.Sharing().Keys[0]
	m.initWith(third).rekey(phrase{keys.Phrase, first.fingerprint})
	equal(m, must(m.open().Trust(t.Context())), grant.Trust{Signer: [32]byte(keys.Signer), Store: m.state().ID})
}

func TestAReaderNeedsTheRightSignerAndAKey(t *testing.T) {
	ctx, owner := t.Context(), newMachine(t)
	good := owner.reader()
	otherStore := newMachine(t).reader().Grant.Trust[0]
	for name, c := range map[string]struct {
		change func(o *node.GrantOptions)
		want   error
	}{
		"no grant":          {func(o *node.GrantOptions) { o.Name = "" }, node.ErrUsage},
		"no signer":         {func(o *node.GrantOptions) { o.Trust = nil }, node.ErrUsage},
		"a mistyped signer": {func(o *node.GrantOptions) { o.Trust = append(o.Trust, "xyz") }, node.ErrUsage},
		"another store":     {func(o *node.GrantOptions) { o.Trust = []string{otherStore} }, credstore.ErrAuthentication},
		"no key":            {func(o *node.GrantOptions) { o.IdentityFile = "" }, node.ErrWrongSecret},
		"a missing key":     {func(o *node.GrantOptions) { o.IdentityFile = good.path("absent") }, node.ErrWrongSecret},
		"no key in a file":  {func(o *node.GrantOptions) { o.IdentityFile = good.file("text") }, node.ErrWrongSecret},
	} {
		t.Run(name, func(t *testing.T) {
			m := good
			m.T = t
			c.change(&m.Grant)
			m.fails(errorOf(m.open().View(ctx)), c.want)
		})
	}
	good.Grant.Trust = []string{otherStore, good.Grant.Trust[0], otherStore}
	good.Grant.MoreIdentityFiles = []string{good.path("absent")}
	must(good.open().View(ctx))
	good.warned("no identity file")
}

func TestAReaderOpensTheVectorsViewsWithItsPhrase(t *testing.T) {
	set := vectors.Sharing().Grant
	m := holding(t, set.ReaderPhrase, "")
	for _, view := range set.Views {
		for _, content := range []string{view.File, inUTF16(view.File)} {
			m.Grant = node.GrantOptions{Name: set.Name, Trust: []string{set.Trust}, File: m.file(content)}
			if _, err := m.open().View(t.Context()); (err == nil) != strings.HasPrefix(view.Result, "opens") {
				t.Errorf("%s: got %v, want %s", view.Name, err, view.Result)
			}
		}
	}
	m.Grant.File = m.file(set.Views[0].File)
	m.fails(errorOf(m.given(second).open().View(t.Context())), node.ErrWrongSecret, "alknet key age")
}

func TestAReaderOpensABinaryViewFromAFile(t *testing.T) {
	owner := newMachine(t)
	owner.set("app/A", "1")
	m := owner.reader().at("absent.db")
	m.Grant.File = m.file(string(must(owner.store().View(t.Context(), "web"))))
	equal(m, m.get("app/A"), "1")
}

func TestAReaderCannotUseTheStoreEvenWithItsPhrase(t *testing.T) {
	ctx, owner := t.Context(), newMachine(t)
	m := owner.reader().given(first)
	m.fails(errorOf(m.open().Store(ctx)), node.ErrUsage)
	m.fails(m.open().AcceptRollback(ctx), node.ErrUsage)
	m.fails(m.initError(node.InitOptions{Restore: true}), node.ErrUsage)
	m.fails(errorOf(m.open().CheckPhrase(ctx, "")), node.ErrUsage)
	m.fails(errorOf(m.at("new.db").open().Restore(ctx, strings.NewReader(owner.backup()), nil)), node.ErrUsage)
}

func TestAReadersOwnKeysGoByItsOwnStore(t *testing.T) {
	reader := newMachine(t).reader()
	reader.given(second).keysComeFrom(second)

	own := reader
	own.Store, own.Grant = "", node.GrantOptions{}
	own.initWith(second).rekey(third)
	must(own.open().Rotate(t.Context(), node.RotateOptions{}))
	reader.keysComeFrom(third)
	reader.isUnder(reader.seal(0), third, 3)
	reader.isUnder(reader.given(first).seal(0), first, 2) // the home's store is not this phrase's
}

func encryptTo(recipient age.Recipient, plaintext string) []byte {
	var file bytes.Buffer
	w := must(age.Encrypt(&file, recipient))
	must(io.WriteString(w, plaintext))
	must(0, w.Close())
	return file.Bytes()
}

func TestDecryptAge(t *testing.T) {
	ctx, keys := t.Context(), vectors.Sharing().Keys[0]
	m := emptyMachine(t).given(third, phrase{words: keys.Phrase})
	n := m.open()
	file := encryptTo(must(age.ParseX25519Recipient(keys.Age[0].Recipient)), plaintext)
	postQuantum := encryptTo(must(age.ParseHybridIdentity(keys.AgePQ[0].Identity)).Recipient(), plaintext)
	for _, file := range [][]byte{file, postQuantum} {
		equal(m, string(must(n.DecryptAge(ctx, file))), plaintext)
	}

	m.fails(errorOf(m.given(third).open().DecryptAge(ctx, file)), node.ErrWrongSecret)
	m.fails(errorOf(n.DecryptAge(ctx, vectors.Release2().ProtectedPhrase)), nil, "under a password")
	m.fails(errorOf(n.DecryptAge(ctx, file[:len(file)-len(plaintext)-16])), nil, "cut short")
	_, err := n.DecryptAge(ctx, []byte("age-encryption.org/v1\n"+plaintext+"\n"))
	equal(m, err.Error(), "the file is encrypted by age, and its header is damaged")
}
