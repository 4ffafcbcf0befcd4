package credstore

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/damage"
	"github.com/alknet/vault/credstore/internal/view"
)

// Grant lets a server or a CI job read the values under some prefixes, without the store's
// phrase. The store keeps a copy of those values that is encrypted for the grant's readers,
// which is the grant's view. The readers open it with package grant.
type Grant struct {
	// Name has 1 to 64 characters, from A-Za-z0-9._-.
	Name string `json:"name"`
	// Prefixes select the names that start with one of them. They are plain text, so
	// "app" selects "apple" too, and "app/" does not.
	Prefixes []string `json:"prefixes"`
	// Recipients are the readers' public keys: age recipients, of the X25519 or the
	// post-quantum kind, or ssh-ed25519 keys.
	Recipients []string `json:"recipients"`
	// Comments has the comment that each SSH key came with, by recipient. The store fills
	// it in, and ignores it in an argument. A write by the second release drops it.
	Comments map[string]string `json:"-"`
}

func (g *storedGrant) public() Grant {
	return Grant{Name: g.Name, Prefixes: g.Prefixes, Recipients: g.Recipients, Comments: g.Comments}
}

// setComment stores an SSH key's comment. A key that comes with none keeps the one that it had.
func (g *storedGrant) setComment(recipient, comment string) {
	if comment == "" {
		return
	}
	if g.Comments == nil {
		g.Comments = map[string]string{}
	}
	g.Comments[recipient] = comment
}

const (
	maxGrantName = 64
	// maxRecipients is the most that age accepts in a file. With more, no reader could open the view.
	maxRecipients = 1024
	// maxGrantText limits the prefixes and recipients of all grants together, because they
	// are in the state row, which every transaction reads.
	maxGrantText = 4 << 20
)

func invalidGrant(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalidGrant, fmt.Sprintf(format, args...))
}

func noGrant(name string) error { return notFoundf("there is no grant %q", name) }

func checkGrantName(name string) error {
	const allowed = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-"
	if name == "" || len(name) > maxGrantName || strings.Trim(name, allowed) != "" {
		return invalidGrant("its name must be 1 to %d of the characters A-Za-z0-9._-", maxGrantName)
	}
	return nil
}

// normal checks g, and returns it with its prefixes and recipients spelled as a store holds them.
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

// detail lists g's prefixes and recipients for the log. It shortens a post-quantum
// recipient, which has 2 KB.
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

// Grants returns the store's grants, sorted by name.
func (s *Store) Grants(ctx context.Context) (grants []Grant, err error) {
	err = s.readTx(ctx, compareEnd, func(r *reader) error {
		grants = nil
		for _, g := range r.Grants {
			grants = append(grants, g.public())
		}
		return nil
	})
	return grants, err
}

// AddGrant makes a grant. If there is one of that name already, it adds the prefixes and
// recipients to that one. It returns the whole grant. It always rebuilds the grant's view,
// so a call with only a name repairs a view that is damaged.
//
// From then on, a write under one of the grant's prefixes rebuilds the view in the same
// transaction. Such a write needs every phrase that is not retired, since each of them
// signs the view.
func (s *Store) AddGrant(ctx context.Context, add Grant) (whole Grant, err error) {
	withComments := add.Recipients
	if add, err = add.normal(); err != nil {
		return Grant{}, err
	}
	err = s.editTx(ctx, forReal, func(e *editor) error {
		if err := e.requireFormat2(); err != nil {
			return err
		}
		i, found := e.findGrant(add.Name)
		if !found {
			e.Grants = slices.Insert(e.Grants, i, storedGrant{Name: add.Name})
		}
		g := &e.Grants[i]
		g.Prefixes = distinct(append(g.Prefixes, add.Prefixes...))
		g.Recipients = distinct(append(g.Recipients, add.Recipients...))
		for i, recipient := range add.Recipients {
			g.setComment(recipient, view.Comment(withComments[i]))
		}
		if err := e.checkGrant(g); err != nil {
			return err
		}
		whole = g.public()
		e.markView(g.Name, true)
		return e.endChange(auditlog.Entry{Action: auditlog.Grant, Name: g.Name, Detail: add.detail()})
	})
	return whole, err
}

// checkGrant checks one of the state's grants after something was added to it.
func (s *stateBody) checkGrant(g *storedGrant) error {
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
		return invalidGrant("a new grant needs a prefix and a recipient")
	case slices.ContainsFunc(g.Recipients, isPostQuantum) && slices.ContainsFunc(g.Recipients, isClassic):
		return invalidGrant("age cannot mix post-quantum recipients with others, so give those a grant of their own")
	case len(g.Recipients) > maxRecipients:
		return invalidGrant("it can have up to %d recipients, since age reads no more: give the others a grant of their own", maxRecipients)
	case size > maxGrantText:
		return invalidGrant("all grants together hold up to 4 MiB of prefixes and recipients")
	}
	return nil
}

// RemoveGrant takes the given prefixes and recipients out of the named grant. If the grant
// lacks one of them, it takes none out. It removes the whole grant if only a name is given,
// or if the grant is left with no prefix or no recipient. It reports whether the grant is gone.
//
// A removed reader still knows whatever it has read, so replace those values.
func (s *Store) RemoveGrant(ctx context.Context, remove Grant) (gone bool, err error) {
	if remove, err = remove.normal(); err != nil {
		return false, err
	}
	whole := len(remove.Prefixes)+len(remove.Recipients) == 0
	err = s.editTx(ctx, forReal, func(e *editor) (err error) {
		if err := e.requireFormat2(); err != nil {
			return err
		}
		i, found := e.findGrant(remove.Name)
		if found {
			gone, err = e.Grants[i].takeOut(remove)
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
		e.markView(remove.Name, false)
		e.scrub = backend.Quick
		return e.endChange(auditlog.Entry{Action: auditlog.Revoke, Name: remove.Name, Detail: remove.detail()})
	})
	return gone, err
}

// takeOut removes prefixes and recipients, and reports whether the grant is then of no use.
func (g *storedGrant) takeOut(parts Grant) (empty bool, err error) {
	for _, prefix := range parts.Prefixes {
		if !slices.Contains(g.Prefixes, prefix) {
			return false, notFoundf("grant %q has no prefix %q", g.Name, prefix)
		}
	}
	for i, recipient := range parts.Recipients {
		if !slices.Contains(g.Recipients, recipient) {
			return false, notFoundf("recipient %d is not one of grant %q", i+1, g.Name)
		}
	}
	g.Prefixes = slices.DeleteFunc(g.Prefixes, func(p string) bool { return slices.Contains(parts.Prefixes, p) })
	g.Recipients = slices.DeleteFunc(g.Recipients, func(r string) bool { return slices.Contains(parts.Recipients, r) })
	maps.DeleteFunc(g.Comments, func(r, _ string) bool { return slices.Contains(parts.Recipients, r) })
	return len(g.Prefixes) == 0 || len(g.Recipients) == 0, nil
}

// requireStrayView is for a grant that does not exist. Removing all of it is allowed if
// someone has put its view back into the database, since that is how the view is removed.
func (e *editor) requireStrayView(name string, whole bool) error {
	parts, err := e.rows.View(name)
	if err == nil && (len(parts) == 0 || !whole) {
		return noGrant(name)
	}
	return err
}

// PeekView returns a grant's view, which is an age file. It needs no phrase, and does not
// check the view. It reads only the table of views, so a PostgreSQL role needs no other right.
func PeekView(ctx context.Context, b *Backend, grant string) (file []byte, err error) {
	if err := checkGrantName(grant); err != nil {
		return nil, err
	}
	err = backend.Unwrap(b).ReadTx(ctx, func(r backend.Reader) error {
		r.Last()
		parts, err := r.View(grant)
		file = bytes.Join(parts, nil)
		return err
	})
	if err == nil && len(file) == 0 {
		err = noGrant(grant)
	}
	return file, err
}

// View returns a grant's view, which is an age file. It fails with [ErrAuthentication] if
// the view in the database is not the one that the store last wrote.
func (s *Store) View(ctx context.Context, grant string) (file []byte, err error) {
	err = s.readTx(ctx, compareEnd, func(r *reader) error {
		i, found := r.findGrant(grant)
		if !found {
			return noGrant(grant)
		}
		parts, err := r.rows.View(grant)
		if err != nil {
			return err
		}
		file = bytes.Join(parts, nil)
		return r.Grants[i].checkView(parts)
	})
	return file, err
}

func (g *storedGrant) damagedView(why string) error {
	return damage.To(fmt.Sprintf("the view of grant %q", g.Name), why+"; to rebuild the view, add the grant again by its name alone")
}

// checkView compares the parts of a view with the digest that the state row has.
func (g *storedGrant) checkView(parts [][]byte) error {
	digest := sha256.New()
	for _, part := range parts {
		digest.Write(part)
	}
	if !bytes.Equal(digest.Sum(nil), g.View) {
		return g.damagedView("it is not the one last written")
	}
	return nil
}
