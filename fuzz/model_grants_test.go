package fuzz_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/vaultsvc"
)

// A grantModel is a grant's prefixes and its readers' numbers.
type grantModel struct {
	prefixes map[string]bool
	readers  map[int]bool
}

func (g *grantModel) covers(name string) bool {
	for prefix := range g.prefixes {
		if strings.HasPrefix(name, prefix) {
			return true
		}
	}
	return false
}

var readers = sync.OnceValue(func() []*grant.Identity {
	vault := unlocked(keySets()[0])
	return []*grant.Identity{must(grant.DeriveIdentity(vault, grant.X25519, 0)), must(grant.DeriveIdentity(vault, grant.X25519, 1))}
})

func (m *storeModel) addGrant(s *credstore.Store, arg int) error {
	name, reader := fmt.Sprint("g", arg%2), arg/12%2
	typed, prefix := m.words.prefix(arg / 2)
	if m.grants[name] == nil {
		m.grants[name] = &grantModel{map[string]bool{}, map[int]bool{}}
	}
	m.grants[name].prefixes[prefix], m.grants[name].readers[reader] = true, true
	return failure(s.AddGrant(m.ctx, credstore.Grant{Name: name, Prefixes: []string{typed}, Recipients: []string{readers()[reader].Recipient()}}))
}

func (m *storeModel) removeGrant(s *credstore.Store, arg int) error {
	remove := credstore.Grant{Name: fmt.Sprint("g", arg%2)}
	g := m.grants[remove.Name]
	if g == nil {
		return refusal(failure(s.RemoveGrant(m.ctx, remove)), true, credstore.ErrNotFound)
	}
	var had bool
	if reader := arg / 2 % 2; arg < 20 {
		typed, prefix := m.words.prefix(arg / 2)
		had, remove.Prefixes = g.prefixes[prefix], []string{typed}
		delete(g.prefixes, prefix)
	} else {
		had, remove.Recipients = g.readers[reader], []string{readers()[reader].Recipient()}
		delete(g.readers, reader)
	}
	if len(g.prefixes) == 0 || len(g.readers) == 0 {
		delete(m.grants, remove.Name)
	}
	return refusal(failure(s.RemoveGrant(m.ctx, remove)), !had, credstore.ErrNotFound)
}

// leavesOtherViews checks that a write to a name does not touch the views of grants that
// do not cover it.
func (m *storeModel) leavesOtherViews(name string, write func() error) error {
	before := map[string][]byte{}
	for grantName, g := range m.grants {
		if !g.covers(name) {
			before[grantName] = must(credstore.PeekView(m.ctx, m.db, grantName))
		}
	}
	err := write()
	for grantName, file := range before {
		if !bytes.Equal(file, must(credstore.PeekView(m.ctx, m.db, grantName))) {
			err = errors.Join(err, fmt.Errorf("a write to %+q made the view of %s anew", name, grantName))
		}
	}
	return err
}

// viewsAgree has each reader try each grant, trusting each of the store's phrases in turn.
func (m *storeModel) viewsAgree(status credstore.Status) (err error) {
	for _, name := range []string{"g0", "g1"} {
		for i, phrase := range status.Phrases {
			for number := range readers() {
				signer := must(m.vaults[i].DeriveEd25519(vaultsvc.SignerPath)).PublicKey()
				r := grant.Reader{Grant: name, Trust: []grant.Trust{{Signer: [32]byte(signer), Store: status.ID}}, Identities: readers()[number : number+1]}
				err = errors.Join(err, m.viewAgrees(r, number, phrase.Retired))
			}
		}
	}
	return err
}

func (m *storeModel) viewAgrees(r grant.Reader, number int, retired bool) error {
	view, err := r.Fetch(m.ctx, m.db)
	g := m.grants[r.Grant]
	switch {
	case g == nil:
		return refusal(err, true, credstore.ErrNotFound)
	case !g.readers[number]:
		return refusal(err, true, grant.ErrNotRecipient)
	case retired || err != nil:
		return refusal(err, retired, credstore.ErrAuthentication)
	}
	granted := maps.Clone(m.values)
	maps.DeleteFunc(granted, func(name string, _ []byte) bool { return !g.covers(name) })
	for _, prefix := range append([]string{""}, m.words.prefixes[:]...) {
		err = errors.Join(err, m.readsAgree(view.List(prefix), must(view.GetAll(prefix, nil)), under(granted, prefix)))
	}
	return err
}
