package credstore

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/view"
)

// Grant lets some readers, who have no phrase of the store's, read some of its
// values. Package grant is the readers' side.
type Grant struct {
	// Name is 1 to 64 of A-Za-z0-9._-.
	Name string `json:"name"`
	// Prefixes select the names, as plain text.
	Prefixes []string `json:"prefixes"`
	// Recipients are age's X25519 or post-quantum ones, or ssh-ed25519 public keys.
	Recipients []string `json:"recipients"`
	// Comments has, by recipient, the comment that an SSH key was given with. It is only
	// a result. A write by the second release drops them.
	Comments map[string]string `json:"-"`
}

// A grantState is a grant in the state row, whose tag keeps others from changing it.
type grantState struct {
	Grant
	// View is the SHA-256 of the view that was last written.
	View []byte `json:"view"`
	// Labels is Grant.Comments as it is stored.
	Labels map[string]string `json:"comments,omitempty"`
}

func (g grantState) public() Grant {
	g.Comments = g.Labels
	return g.Grant
}

// label keeps an earlier comment if the key now comes with none.
func (g *grantState) label(recipient, comment string) {
	if comment == "" {
		return
	}
	if g.Labels == nil {
		g.Labels = map[string]string{}
	}
	g.Labels[recipient] = comment
}

const (
	maxGrantName = 64
	// maxRecipients is the most that age reads. With more, no reader opens the view.
	maxRecipients = 1024
	// maxGrantText bounds the prefixes and recipients of all grants, since every
	// transaction reads them.
	maxGrantText = 4 << 20
)

func (g Grant) covers(name string) bool {
	return slices.ContainsFunc(g.Prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

func invalidGrant(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalidGrant, fmt.Sprintf(format, args...))
}

func noGrant(name string) error { return notKept("there is no grant %q", name) }

func checkGrantName(name string) error {
	const allowed = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-"
	if name == "" || len(name) > maxGrantName || strings.Trim(name, allowed) != "" {
		return invalidGrant("its name must be 1 to %d of A-Za-z0-9._-", maxGrantName)
	}
	return nil
}

// normal returns g as the store spells it.
func (g Grant) normal() (Grant, error) {
	n := Grant{Name: g.Name}
	for _, prefix := range g.Prefixes {
		if _, err := NormalizeName(prefix); err != nil {
			return n, invalidGrant("a prefix must be the start of a name: %v", err)
		}
		n.Prefixes = append(n.Prefixes, norm.NFC.String(prefix))
	}
	for i, text := range g.Recipients {
		_, spelling, err := view.ParseRecipient(text)
		if err != nil {
			return n, invalidGrant("recipient %d: %v", i+1, err)
		}
		n.Recipients = append(n.Recipients, spelling)
	}
	return n, checkGrantName(g.Name)
}

// detail is g's parts for the log, with a post-quantum recipient's 2 KB cut short.
func (g Grant) detail() string {
	const longest = 100
	parts := slices.Clone(g.Prefixes)
	for _, recipient := range g.Recipients {
		if len(recipient) > longest {
			recipient = recipient[:40] + "…" + recipient[len(recipient)-12:]
		}
		parts = append(parts, recipient)
	}
	return strings.Join(parts, ", ")
}

func (s *stateBody) findGrant(name string) (position int, found bool) {
	return slices.BinarySearchFunc(s.Grants, name, func(g grantState, name string) int { return strings.Compare(g.Name, name) })
}

// Grants returns the store's grants, sorted by name.
func (s *Store) Grants(ctx context.Context) (grants []Grant, err error) {
	err = s.view(ctx, func(r *reader) error {
		grants = nil
		for _, g := range r.Grants {
			grants = append(grants, g.public())
		}
		return nil
	})
	return grants, err
}

// AddGrant makes a grant, or adds prefixes and recipients to the one of its name,
// and returns it whole. Either way it makes the grant's view anew.
//
// From then on, a write under one of its prefixes makes the view anew in the same
// transaction. That needs every phrase that is not retired, since each signs it.
func (s *Store) AddGrant(ctx context.Context, add Grant) (whole Grant, err error) {
	written := add.Recipients
	if add, err = add.normal(); err != nil {
		return Grant{}, err
	}
	err = s.edit(ctx, func(e *editor) error {
		if err := e.requireFormat2(); err != nil {
			return err
		}
		i, found := e.findGrant(add.Name)
		if !found {
			e.Grants = slices.Insert(e.Grants, i, grantState{Grant: Grant{Name: add.Name}})
		}
		g := &e.Grants[i]
		g.Prefixes = distinct(append(g.Prefixes, add.Prefixes...))
		g.Recipients = distinct(append(g.Recipients, add.Recipients...))
		for i, recipient := range add.Recipients {
			g.label(recipient, view.Comment(written[i]))
		}
		if err := e.checkGrant(g.Grant); err != nil {
			return err
		}
		whole = g.public()
		e.renew(g.Name, true)
		return e.log(auditlog.Entry{Action: auditlog.Grant, Name: g.Name, Detail: add.detail()})
	})
	return whole, err
}

func (s *stateBody) checkGrant(g Grant) error {
	isPostQuantum := func(recipient string) bool { return strings.HasPrefix(recipient, view.PostQuantum) }
	isClassic := func(recipient string) bool { return !isPostQuantum(recipient) }
	size := 0
	for _, other := range s.Grants {
		for _, part := range slices.Concat(other.Prefixes, other.Recipients) {
			size += len(part)
		}
	}
	switch {
	case len(g.Prefixes) == 0 || len(g.Recipients) == 0:
		return invalidGrant("a new one needs a prefix and a recipient")
	case slices.ContainsFunc(g.Recipients, isPostQuantum) && slices.ContainsFunc(g.Recipients, isClassic):
		return invalidGrant("age cannot mix post-quantum recipients with others, so give those a grant of their own")
	case len(g.Recipients) > maxRecipients:
		return invalidGrant("it can have up to %d recipients, since age reads no more: give the others a grant of their own", maxRecipients)
	case size > maxGrantText:
		return invalidGrant("all grants together hold up to 4 MiB of prefixes and recipients")
	}
	return nil
}

// RemoveGrant takes prefixes and recipients from the grant of their name, or all
// of it if none is given or none of either is left. It reports whether the grant
// is gone. If the grant lacks one of them, it removes none.
//
// What a reader has already read stays known to it.
func (s *Store) RemoveGrant(ctx context.Context, remove Grant) (gone bool, err error) {
	if remove, err = remove.normal(); err != nil {
		return false, err
	}
	whole := len(remove.Prefixes)+len(remove.Recipients) == 0
	err = s.edit(ctx, func(e *editor) (err error) {
		if err := e.requireFormat2(); err != nil {
			return err
		}
		i, found := e.findGrant(remove.Name)
		if found {
			gone, err = e.Grants[i].take(remove)
		} else {
			err = e.requireStrayView(remove.Name, whole)
		}
		if err != nil {
			return err
		}
		gone = gone || whole
		if gone && found {
			e.Grants = slices.Delete(e.Grants, i, i+1)
		}
		e.renew(remove.Name, false)
		e.scrub = backend.Quick
		return e.log(auditlog.Entry{Action: auditlog.Revoke, Name: remove.Name, Detail: remove.detail()})
	})
	return gone, err
}

// take reports whether nothing is left to grant.
func (g *grantState) take(parts Grant) (empty bool, err error) {
	for _, prefix := range parts.Prefixes {
		if !slices.Contains(g.Prefixes, prefix) {
			return false, notKept("grant %q has no prefix %q", g.Name, prefix)
		}
	}
	for i, recipient := range parts.Recipients {
		if !slices.Contains(g.Recipients, recipient) {
			return false, notKept("recipient %d is not one of grant %q", i+1, g.Name)
		}
	}
	g.Prefixes = slices.DeleteFunc(g.Prefixes, func(p string) bool { return slices.Contains(parts.Prefixes, p) })
	g.Recipients = slices.DeleteFunc(g.Recipients, func(r string) bool { return slices.Contains(parts.Recipients, r) })
	maps.DeleteFunc(g.Labels, func(r, _ string) bool { return slices.Contains(parts.Recipients, r) })
	return len(g.Prefixes) == 0 || len(g.Recipients) == 0, nil
}

// requireStrayView lets a view be removed that was put back after its grant had gone.
func (e *editor) requireStrayView(name string, whole bool) error {
	parts, err := e.w.View(name)
	if err == nil && (len(parts) == 0 || !whole) {
		return noGrant(name)
	}
	return err
}
