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
		if e.renewals[name] && e.refuseSharing != nil {
			return fmt.Errorf("grant %q is given nothing new, since a removed reader may be back: %w", name, e.refuseSharing)
		}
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
	digest   valuesDigest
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
	last := &e.entries[len(e.entries)-1]
	last.Views = append(last.Views, auditlog.View{File: g.View, Values: content.digest.Sum(nil)})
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
	c.prefixes, c.digest = prefixes, valuesDigest{sha256.New()}
	names, err := e.namesUnder(prefixes)
	if err != nil {
		return err
	}
	for page := range slices.Chunk(names, valuesAtOnce) {
		records, err := e.w.Lookup(page)
		if err != nil {
			return err
		}
		slices.SortFunc(records, compareNames)
		for i := range records {
			value, err := e.keys.open(backend.Current, &records[i])
			phrase, _ := e.phrase(records[i].Generation)
			if err != nil && !errors.Is(err, ErrAuthentication) && !slices.Contains(e.absent, phrase.Fingerprint) {
				return &Failure{records[i].Name, ifLost(phrase.Fingerprint, err)}
			}
			c.digest.add(&records[i], err == nil)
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

// namesUnder returns the names that a view of these prefixes has, in order.
func (r *reader) namesUnder(prefixes []string) (names []string, err error) {
	for _, prefix := range prefixes {
		found, err := r.rows.Names(prefix)
		if err != nil {
			return nil, err
		}
		names = append(names, found...)
	}
	return slices.DeleteFunc(distinct(names), func(name string) bool { return !isName(name) }), nil
}

// ifLost adds the way out to the error about a phrase that a view needs.
func ifLost(fingerprint string, err error) error {
	return fmt.Errorf(`%w; if it is lost for good, "alknet vault retire --phrase %s --lost" gives up its values and keeps the grants`, err, fingerprint)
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
	err := view.Encode(header, values, e.signers(), func(text []byte) error {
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
func (e *editor) signers() (signers []view.Signer) {
	for _, fingerprint := range slices.Backward(e.livePhrases()) {
		if slices.Contains(e.absent, fingerprint) {
			continue
		}
		signers = append(signers, func(message []byte) ([]byte, error) {
			key, err := e.keys.phrases.derive(fingerprint, vaultsvc.SignerPath)
			if err != nil {
				return nil, fmt.Errorf("every phrase signs it until it is retired: %w", ifLost(fingerprint, err))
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
