package node

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"io"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/node/internal/keysource"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// GrantOptions make a node a reader of someone else's store. A grant lets a reader see the
// current values under some prefixes, without the store's phrase. The reader gets them
// from the grant's view, which is a copy of those values that the store's owner has signed
// and encrypted to the reader's key.
type GrantOptions struct {
	// Name is the name of the grant. The other options have no effect without it.
	Name string
	// Trust lists the signers whose views are accepted, in the form that "alknet grant
	// add" prints and grant.ParseTrust reads. There must be at least one.
	Trust []string
	// File holds an exported view. If it is empty, the node fetches the view from the
	// store.
	File string
	// IdentityFile holds the reader's key: an age identity or an SSH private key. If no
	// such file is named, the node derives age keys from each of its phrases.
	IdentityFile string
	// MoreIdentityFiles hold further keys to try.
	MoreIdentityFiles []string
}

func (o GrantOptions) identityFiles() []string {
	if o.IdentityFile == "" {
		return o.MoreIdentityFiles
	}
	return append([]string{o.IdentityFile}, o.MoreIdentityFiles...)
}

// Values reads credentials, in the same way from a store and through a grant. The methods
// are those of credstore.Store. Each call sees the values as they are at one moment, and
// the caller wipes what it returns.
//
// Through a grant, every call fetches, decrypts and checks the whole view. To read several
// values, call GetAll once, or use [Node.View].
type Values interface {
	Get(ctx context.Context, name string) (secret.Bytes, error)
	GetAll(ctx context.Context, prefix string, match func(name string) bool) (credstore.Credentials, error)
	List(ctx context.Context, prefix string) ([]string, error)
}

// Values returns what a program reads credentials from: the node's grant if the options
// name one, and otherwise its store.
func (n *Node) Values(ctx context.Context) (Values, error) {
	if !n.isReader() {
		store, err := n.Store(ctx)
		if err != nil {
			return nil, err
		}
		return store, nil
	}
	r, err := n.reader(ctx)
	if err != nil {
		return nil, err
	}
	return r, nil
}

// View reads the node's grant once, and returns its values as they are now. Looking a name
// up in the view is cheap, but the view does not see later changes. The caller wipes it.
func (n *Node) View(ctx context.Context) (*grant.View, error) {
	if !n.isReader() {
		return nil, usagef("a view needs --grant")
	}
	r, err := n.reader(ctx)
	if err != nil {
		return nil, err
	}
	return r.open(ctx)
}

func (n *Node) reader(ctx context.Context) (*grantReader, error) {
	r := &grantReader{node: n, Reader: grant.Reader{Grant: n.grant.Name}}
	if len(n.grant.Trust) == 0 {
		return nil, usagef(`a grant needs --trust, with the signer that "alknet grant add" printed`)
	}
	for _, text := range n.grant.Trust {
		trust, err := grant.ParseTrust(text)
		if err != nil {
			return nil, usageError{err}
		}
		r.Trust = append(r.Trust, trust)
	}
	var err error
	if files := n.grant.identityFiles(); len(files) > 0 {
		r.Identities, err = n.readIdentities(files)
	} else {
		r.Identities, err = n.ageIdentities(ctx)
	}
	return r, err
}

func (n *Node) isReader() bool { return n.grant.Name != "" }

// requireOwner fails if the node reads through a grant, since it then may not use the
// store itself.
func (n *Node) requireOwner() error {
	if n.isReader() {
		return usagef("a grant gives current values to read, and nothing else: to use the store itself, leave out --grant and ALKNET_GRANT")
	}
	return nil
}

// readIdentities returns the keys in some files. If at least one file has a key, the
// others that cannot be used give a warning, and no error.
func (n *Node) readIdentities(paths []string) (all []*grant.Identity, err error) {
	var failures []error
	for _, path := range paths {
		identities, err := input.FromSecret(path, parseIdentities)
		if keysource.IsMissing(err) {
			err = keysource.WrongSecretf("there is no identity file: %w", err)
		}
		if err != nil {
			failures = append(failures, err)
		}
		all = append(all, identities...)
	}
	if len(all) == 0 {
		return nil, errors.Join(failures...)
	}
	for _, err := range failures {
		n.warn(err.Error())
	}
	return all, nil
}

func parseIdentities(r io.Reader) ([]*grant.Identity, error) {
	text, _, err := input.ReadText(r, input.Phrase)
	if err != nil {
		return nil, err
	}
	file := secret.Take(text)
	defer file.Wipe()
	identities, err := grant.ParseIdentities(file)
	if err != nil {
		return nil, keysource.WrongSecretf("%w", err)
	}
	return identities, nil
}

// A grantReader is the [Values] of a grant. It reads the view again for every call, and so
// sees each change.
type grantReader struct {
	grant.Reader
	node *Node
}

// viewFile is large enough for the largest view, armored and saved as UTF-16.
var viewFile = input.Limit{Bytes: 200 << 20, Name: "200 MiB for a view"}

func (g *grantReader) open(ctx context.Context) (view *grant.View, err error) {
	if path := g.node.grant.File; path != "" {
		view, err = input.From(path, g.openFile)
	} else {
		view, err = g.fetch(ctx)
	}
	if errors.Is(err, grant.ErrNotRecipient) {
		err = keysource.WrongSecretf(`%w: this reader was removed from the grant or never added, or %s`, err, g.otherCause())
	}
	return view, err
}

// otherCause ends the message for a view that none of the reader's keys opens.
func (g *grantReader) otherCause() string {
	if len(g.node.grant.identityFiles()) > 0 {
		return "its key is of a kind that is not tried: a plugin's, or an SSH key that has a password or is not Ed25519"
	}
	return `has another phrase or passphrase; "alknet key age" prints its recipient`
}

func (g *grantReader) fetch(ctx context.Context) (*grant.View, error) {
	db, err := g.node.Backend()
	if err != nil {
		return nil, err
	}
	return g.Fetch(ctx, db)
}

func (g *grantReader) openFile(r io.Reader) (*grant.View, error) {
	file, err := input.Read(r, viewFile)
	if err != nil {
		return nil, err
	}
	// An armored view may have been saved by a shell or editor that changes the encoding.
	if text, _, err := input.Decode(bytes.Clone(file)); err == nil {
		file = text
	}
	return g.Open(bytes.NewReader(file))
}

func (g *grantReader) Get(ctx context.Context, name string) (secret.Bytes, error) {
	view, err := g.open(ctx)
	if err != nil {
		return secret.Bytes{}, err
	}
	defer view.Wipe()
	return view.Get(name)
}

func (g *grantReader) GetAll(ctx context.Context, prefix string, match func(string) bool) (credstore.Credentials, error) {
	view, err := g.open(ctx)
	if err != nil {
		return nil, err
	}
	defer view.Wipe()
	return view.GetAll(prefix, match)
}

func (g *grantReader) List(ctx context.Context, prefix string) ([]string, error) {
	view, err := g.open(ctx)
	if err != nil {
		return nil, err
	}
	defer view.Wipe()
	return view.List(prefix), nil
}

// Trust returns what the readers of this node's store should put in [GrantOptions.Trust]:
// the public key with which the active phrase signs views, limited to this store.
func (n *Node) Trust(ctx context.Context) (grant.Trust, error) {
	store, err := n.Store(ctx)
	if err != nil {
		return grant.Trust{}, err
	}
	state, err := store.State(ctx)
	if err != nil {
		return grant.Trust{}, err
	}
	phrase, err := n.keys.Find(ctx, state.Fingerprint())
	if err != nil {
		return grant.Trust{}, err
	}
	key, err := phrase.Vault.DeriveEd25519(vaultsvc.SignerPath)
	if err != nil {
		return grant.Trust{}, err
	}
	defer key.Wipe()
	return grant.Trust{Signer: [ed25519.PublicKeySize]byte(key.PublicKey()), Store: state.ID}, nil
}
