package credstore

import (
	"bytes"
	"context"
	"crypto"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"

	"filippo.io/age"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/damage"
	"github.com/alknet/vault/credstore/internal/view"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/vaultsvc"
)

// renew has a grant's view made anew, or removed, at the end of the transaction.
// Only a change that can make it grow is held to the limit on its size.
func (e *editor) renew(grant string, mayGrow bool) {
	if e.renewals == nil {
		e.renewals = map[string]bool{}
	}
	e.renewals[grant] = e.renewals[grant] || mayGrow
}

// renewAll is for a change of signers.
func (e *editor) renewAll() {
	for _, g := range e.Grants {
		e.renew(g.Name, false)
	}
}

// renewCovering is for a change to a name.
func (e *editor) renewCovering(line auditlog.Line) {
	for i := range e.Grants {
		if line.Effect != auditlog.Untouched && e.Grants[i].covers(line.Name) {
			e.renew(e.Grants[i].Name, line.Writes())
		}
	}
}

func (e *editor) writeViews() error {
	var content viewContent
	defer func() { content.wipe() }()
	for _, name := range slices.Sorted(maps.Keys(e.renewals)) {
		if err := e.w.RemoveView(name); err != nil {
			return err
		}
		i, found := e.findGrant(name)
		if !found {
			continue
		}
		if err := e.writeView(&e.Grants[i], &content); err != nil {
			return fmt.Errorf("the view of grant %q: %w", name, err)
		}
	}
	return nil
}

// viewContent is the values under some prefixes. Grants often share theirs.
type viewContent struct {
	prefixes []string
	values   []view.Value
	size     int
}

func (c *viewContent) wipe() {
	for _, v := range c.values {
		v.Value.Wipe()
	}
	*c = viewContent{}
}

func (e *editor) writeView(g *grantState, content *viewContent) error {
	limit := view.MaxFile
	if e.renewals[g.Name] {
		limit = view.MaxContent - view.HeaderSize(g.Recipients)
	}
	if !slices.Equal(content.prefixes, g.Prefixes) {
		content.wipe()
		if err := e.readContent(content, g.Prefixes, limit); err != nil {
			return err
		}
	}
	if content.size > limit {
		return ErrViewTooLarge
	}
	file, err := e.sealView(g.Grant, content.values)
	if err != nil {
		return err
	}
	digest := sha256.Sum256(file)
	g.View = digest[:]
	number := int64(0)
	for part := range slices.Chunk(file, backend.ViewPartBytes) {
		number++
		if err := e.w.AppendView(backend.ViewPart{Name: g.Name, Part: number, Body: part}); err != nil {
			return err
		}
	}
	return nil
}

// readContent stops once it is past the limit.
func (e *editor) readContent(c *viewContent, prefixes []string, limit int) error {
	c.prefixes = prefixes
	var names []string
	for _, prefix := range prefixes {
		found, err := e.w.Names(prefix)
		if err != nil {
			return err
		}
		names = append(names, found...)
	}
	names = slices.DeleteFunc(distinct(names), func(name string) bool { return !isName(name) })
	for page := range slices.Chunk(names, 200) {
		records, err := e.w.Lookup(page)
		if err != nil {
			return err
		}
		slices.SortFunc(records, compareNames)
		for i := range records {
			value, err := e.keys.open(backend.Current, &records[i])
			if err != nil && !errors.Is(err, ErrAuthentication) {
				return &Failure{records[i].Name, err}
			}
			v := view.Value{Name: records[i].Name, Value: value, Damaged: err != nil}
			c.values = append(c.values, v)
			c.size += v.Size()
			if c.size > limit {
				return nil
			}
		}
	}
	return nil
}

func (e *editor) sealView(g Grant, values []view.Value) ([]byte, error) {
	recipients := make([]age.Recipient, len(g.Recipients))
	for i, text := range g.Recipients {
		var err error
		if recipients[i], _, err = view.ParseRecipient(text); err != nil {
			return nil, err
		}
	}
	header := view.Header{Format: view.Format, Store: e.ID, Grant: g.Name, Change: e.seq() - 1, Recipients: g.Recipients}
	var file bytes.Buffer
	err := view.Encode(header, values, e.keys.signers(), func(text []byte) error {
		w, err := age.Encrypt(&file, recipients...)
		if err != nil {
			return err
		}
		_, err = w.Write(text)
		return errors.Join(err, w.Close())
	})
	return file.Bytes(), err
}

// signers has every phrase that is not retired, so that readers keep working through a rekey.
func (k *keys) signers() (signers []view.Signer) {
	for _, fingerprint := range slices.Backward(k.state.livePhrases()) {
		signers = append(signers, func(message []byte) ([]byte, error) {
			key, err := k.phrases.derive(fingerprint, vaultsvc.SignerPath)
			if err != nil {
				return nil, fmt.Errorf("every phrase signs it until it is retired (if two are lost, remove the grants to retire them): %w", err)
			}
			defer key.Wipe()
			return slip10.Sign(key, message, crypto.Hash(0))
		})
	}
	return signers
}

// PeekView returns a grant's view, an age file, with no phrase and unchecked. It
// reads no other table, so a PostgreSQL role needs no other right.
func PeekView(ctx context.Context, b *Backend, grant string) (file []byte, err error) {
	if err := checkGrantName(grant); err != nil {
		return nil, err
	}
	err = backend.Unwrap(b).View(ctx, func(r backend.Reader) error {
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

// View returns a grant's view, an age file, if it is the one that was last written.
func (s *Store) View(ctx context.Context, grant string) (file []byte, err error) {
	err = s.view(ctx, func(r *reader) error {
		i, found := r.findGrant(grant)
		if !found {
			return noGrant(grant)
		}
		parts, err := r.rows.View(grant)
		if err != nil {
			return err
		}
		file = bytes.Join(parts, nil)
		return r.Grants[i].check(parts)
	})
	return file, err
}

func (g *grantState) check(parts [][]byte) error {
	digest := sha256.New()
	for _, part := range parts {
		digest.Write(part)
	}
	if !bytes.Equal(digest.Sum(nil), g.View) {
		return damage.To(fmt.Sprintf("the view of grant %q", g.Name), "it is not the one last written; adding to the grant, even nothing, makes it anew")
	}
	return nil
}

func (r *reader) verifyViews() (failures []*Failure, err error) {
	for i := range r.Grants {
		parts, err := r.rows.View(r.Grants[i].Name)
		if err != nil {
			return nil, err
		}
		if err := r.Grants[i].check(parts); err != nil {
			failures = append(failures, &Failure{Err: err})
		}
	}
	names, err := r.rows.ViewNames()
	for _, name := range names {
		if _, found := r.findGrant(name); !found {
			failures = append(failures, &Failure{Err: damage.To(fmt.Sprintf("the view %q", name), "there is no such grant; removing the grant removes it")})
		}
	}
	return failures, err
}
