package main

import (
	"errors"
	"maps"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/grant"
	library "github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
)

// An inspection is what a store holds after a command. The libraries read it, since
// a process for each question would make a thousand kills take hours.
type inspection struct {
	*node
	credstore.Status
	values   values
	granted  values // what the reader of the grant sees, or nil if there is none
	prefixes []string
	earlier  string // of NAME_499, as of the change that was asked for
}

// inspect fails the test unless the store verifies, which counts and opens every
// earlier value. It returns nil if there is no store.
func (n *node) inspect(asOf int) *inspection {
	n.Helper()
	ctx := n.Context()
	owner := must(library.Open(library.Options{Home: n.path("home"), Store: n.store}))(n)
	defer func() { n.check(owner.Close()) }()
	store, err := owner.Store(ctx)
	if errors.Is(err, credstore.ErrNoStore) {
		return nil
	}
	n.check(err)
	_, err = store.Verify(ctx, nil)
	n.check(err)

	found := &inspection{node: n, Status: must(store.Status(ctx))(n), values: n.exposed(must(store.GetAll(ctx, "", nil))(n))}
	if asOf > 0 {
		found.earlier = string(must(must(store.GetAt(ctx, "NAME_499", int64(asOf)))(n).ExposeCopy())(n))
	}
	for _, g := range must(store.Grants(ctx))(n) {
		identities := must(grant.ParseIdentities(secret.Take([]byte(must(killReader())(n).String()))))(n)
		reader := grant.Reader{Grant: g.Name, Trust: []grant.Trust{must(owner.Trust(ctx))(n)}, Identities: identities}
		view := must(reader.Fetch(ctx, must(owner.Backend())(n)))(n)
		found.granted, found.prefixes = n.exposed(must(view.GetAll("", nil))(n)), g.Prefixes
	}
	return found
}

func (n *node) exposed(credentials credstore.Credentials) values {
	v := values{}
	for _, c := range credentials {
		v[c.Name] = string(must(c.Value.ExposeCopy())(n))
	}
	return v
}

// has checks that the values equal one of the choices, and that a reader sees the same.
func (found *inspection) has(choices ...values) *inspection {
	found.Helper()
	if found.granted != nil && !maps.Equal(found.granted, found.values) {
		found.Fatalf("the reader sees %.300s, and the owner %.300s", found.granted.json(), found.values.json())
	}
	for _, want := range choices {
		if maps.Equal(found.values, want) {
			return found
		}
	}
	found.Fatalf("the store holds %d values, and not the expected ones: %.300s", len(found.values), found.values.json())
	return nil
}

// keepsAll checks a store that was made by withEarlier and granting.
func (n *node) keepsAll(want values) *inspection {
	n.Helper()
	found := n.inspect(2).has(want)
	if found.earlier != "earlier499" || found.granted == nil {
		n.Fatalf("the earlier value is %q, and the reader sees %d values", found.earlier, len(found.granted))
	}
	return found
}
