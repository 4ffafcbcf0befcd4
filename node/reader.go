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
	"github.com/alknet/vault/node/internal/unlock"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// GrantOptions make a node a reader of someone else's store.
type GrantOptions struct {
	// Name is the grant to read. The others need it.
	Name string
	// Trust is the signers to accept, as grant.ParseTrust reads them. There must be one.
	Trust []string
	// File holds the view. Without it, the view comes from the store.
	File string
	// IdentityFile is an age identity file or an SSH private key. The default is
	// the age keys of each of the node's phrases.
	IdentityFile string
	// MoreIdentityFiles are tried as well.
	MoreIdentityFiles []string
}

func (o GrantOptions) identityFiles() []string {
	if o.IdentityFile == "" {
		return o.MoreIdentityFiles
	}
	return append([]string{o.IdentityFile}, o.MoreIdentityFiles...)
}

// Values is what can be read alike from a store and through a grant. Each call
// sees the values of one moment; see credstore.Store.
type Values interface {
	Get(ctx context.Context, name string) (secret.Bytes, error)
	GetAll(ctx context.Context, prefix string, match func(name string) bool) (credstore.Credentials, error)
	List(ctx context.Context, prefix string) ([]string, error)
}

// Values returns the values of the node's grant if it has one, and else its store.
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

// View returns the node's grant as it is now, for the caller to wipe.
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

func (n *Node) reader(ctx context.Context) (*granted, error) {
	r := &granted{node: n, Reader: grant.Reader{Grant: n.grant.Name}}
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

func (n *Node) requireOwner() error {
	if n.isReader() {
		return usagef("a grant gives current values to read, and nothing else: for the store itself, leave out --grant and ALKNET_GRANT")
	}
	return nil
}

// readIdentities passes over a file that it cannot use, with a warning, if another serves.
func (n *Node) readIdentities(paths []string) (all []*grant.Identity, err error) {
	var failures []error
	for _, path := range paths {
		identities, err := input.FromSecret(path, parseIdentities)
		if unlock.IsMissing(err) {
			err = unlock.Errorf("there is no identity file: %w", err)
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
		return nil, unlock.Errorf("%w", err)
	}
	return identities, nil
}

// granted reads the view anew for every call.
type granted struct {
	grant.Reader
	node *Node
}

var viewFile = input.Limit{Bytes: 200 << 20, Name: "200 MiB for a view"} // which fits the largest, armored, in UTF-16

func (g *granted) open(ctx context.Context) (view *grant.View, err error) {
	if path := g.node.grant.File; path != "" {
		view, err = input.From(path, g.openFile)
	} else {
		view, err = g.fetch(ctx)
	}
	if errors.Is(err, grant.ErrNotRecipient) {
		err = unlock.Errorf(`%w: this reader was removed from the grant or never added, or %s`, err, g.otherCause())
	}
	return view, err
}

func (g *granted) otherCause() string {
	if len(g.node.grant.identityFiles()) > 0 {
		return "its key is of a kind that is not tried: a plugin's, or an SSH key that has a password or is not Ed25519"
	}
	return `has another phrase or passphrase; "alknet key age" prints its recipient`
}

func (g *granted) fetch(ctx context.Context) (*grant.View, error) {
	db, err := g.node.Backend()
	if err != nil {
		return nil, err
	}
	return g.Fetch(ctx, db)
}

func (g *granted) openFile(r io.Reader) (*grant.View, error) {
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

func (g *granted) Get(ctx context.Context, name string) (secret.Bytes, error) {
	view, err := g.open(ctx)
	if err != nil {
		return secret.Bytes{}, err
	}
	defer view.Wipe()
	return view.Get(name)
}

func (g *granted) GetAll(ctx context.Context, prefix string, match func(string) bool) (credstore.Credentials, error) {
	view, err := g.open(ctx)
	if err != nil {
		return nil, err
	}
	defer view.Wipe()
	return view.GetAll(prefix, match)
}

func (g *granted) List(ctx context.Context, prefix string) ([]string, error) {
	view, err := g.open(ctx)
	if err != nil {
		return nil, err
	}
	defer view.Wipe()
	return view.List(prefix), nil
}

// Trust returns what readers of the node's store are to trust: the active phrase's
// signer, for this store alone.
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
