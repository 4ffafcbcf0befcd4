package credstore

import (
	"bytes"
	"crypto"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"maps"
	"slices"
	"strconv"

	"filippo.io/age"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/view"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/vaultsvc"
)

// A grant's view is an age file that has a copy of the values under the grant's prefixes.
// It is encrypted for the grant's readers, and signed by the store's phrases. The editor
// rebuilds a view in the same transaction as the change that made it stale.

// markView has a grant's view rebuilt before the commit, or removed if the grant is gone.
//
// givesMore says that the readers may get something that they did not have. Only such a
// change is refused for a view that is too large, or after a rollback. So neither of
// those keeps the owner from taking a value or a reader away.
func (e *editor) markView(grant string, givesMore bool) {
	if e.staleViews == nil {
		e.staleViews = map[string]bool{}
	}
	e.staleViews[grant] = e.staleViews[grant] || givesMore
}

// markAllViews has every view rebuilt, because the phrases that sign them have changed.
func (e *editor) markAllViews() {
	for _, g := range e.Grants {
		e.markView(g.Name, false)
	}
}

// markViewsOfName marks the views of the grants that cover a changed name.
func (e *editor) markViewsOfName(line auditlog.Line) {
	if line.Effect == auditlog.Untouched { // only earlier values changed, and views have none
		return
	}
	for i := range e.Grants {
		if e.Grants[i].covers(line.Name) {
			e.markView(e.Grants[i].Name, line.Writes())
		}
	}
}

// rebuildViews replaces each view that was marked. The records must have been flushed.
func (e *editor) rebuildViews() error {
	var content viewContent
	defer func() { content.wipe() }()
	for _, name := range slices.Sorted(maps.Keys(e.staleViews)) {
		if givesMore := e.staleViews[name]; givesMore && e.rollback.grantsDiffer {
			return fmt.Errorf("grant %q is given nothing new, since a removed reader may be back: %w", name, e.rollback.alarm)
		}
		if err := e.out.RemoveView(name); err != nil {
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

// viewContent is the decrypted values under some prefixes. It is kept from one view to
// the next, because grants often have the same prefixes.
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

// A valuesDigest hashes the names in a view, each with the change that wrote its value.
// The owner cannot decrypt a view, so the log keeps this digest for Verify to compare.
type valuesDigest struct{ hash.Hash }

func (d valuesDigest) add(r *backend.Record, opened bool) {
	var line [maxNameSize + 22]byte
	change := r.Stamp().Change
	if !opened {
		change = 0
	}
	text := append(strconv.AppendInt(line[:0], change, 10), ' ')
	d.Write(append(append(text, r.Name...), '\n'))
}

// writeView stores a grant's view, and puts its digests in the state and in the last log entry.
func (e *editor) writeView(g *storedGrant, content *viewContent) error {
	limit := view.MaxFile
	if givesMore := e.staleViews[g.Name]; givesMore {
		limit = view.MaxContent - view.HeaderSize(g.Recipients)
	}
	if !slices.Equal(content.prefixes, g.Prefixes) {
		content.wipe()
		if err := e.readViewContent(content, g.Prefixes, limit); err != nil {
			return err
		}
	}
	if content.size > limit {
		return ErrViewTooLarge
	}
	file, err := e.sealView(g, content.values)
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
		if err := e.out.AppendView(backend.ViewPart{Name: g.Name, Part: number, Body: part}); err != nil {
			return err
		}
	}
	return nil
}

// readViewContent decrypts the values under some prefixes. It stops as soon as their size
// is past the limit. A damaged value is no error: the view tells its readers of the damage.
func (e *editor) readViewContent(c *viewContent, prefixes []string, limit int) error {
	c.prefixes, c.digest = prefixes, valuesDigest{sha256.New()}
	names, err := e.namesUnder(prefixes)
	if err != nil {
		return err
	}
	for page := range slices.Chunk(names, smallPage) {
		records, err := e.rows.Lookup(page)
		if err != nil {
			return err
		}
		slices.SortFunc(records, compareNames)
		for i := range records {
			value, err := e.keys.open(backend.Current, &records[i])
			phrase, _ := e.phrase(records[i].Generation)
			countsAsDamaged := errors.Is(err, ErrAuthentication) || slices.Contains(e.lostPhrases, phrase.Fingerprint)
			if err != nil && !countsAsDamaged {
				return &Failure{records[i].Name, stillNeededError{err, phrase.Fingerprint}}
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

// namesUnder returns the names that a view of these prefixes has, in order. It leaves out
// an invalid name, which only a forged record can have.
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

// sealView signs the values, and encrypts them for the grant's readers.
func (e *editor) sealView(g *storedGrant, values []view.Value) ([]byte, error) {
	recipients := make([]age.Recipient, len(g.Recipients))
	for i, text := range g.Recipients {
		var err error
		if recipients[i], _, err = view.ParseRecipient(text); err != nil {
			return nil, err
		}
	}
	header := view.Header{Format: view.Format, Store: e.ID, Grant: g.Name, Change: e.lastChangeNumber(), Recipients: g.Recipients}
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

// signers returns a signer for every phrase that is not retired, newest first. A reader
// that still trusts only the old phrase thus keeps working through a rekey.
func (e *editor) signers() (signers []view.Signer) {
	for _, fingerprint := range slices.Backward(e.livePhrases()) {
		if slices.Contains(e.lostPhrases, fingerprint) {
			continue
		}
		signers = append(signers, func(message []byte) ([]byte, error) {
			key, err := e.keys.phrases.derive(fingerprint, vaultsvc.SignerPath)
			if err != nil {
				return nil, fmt.Errorf("every phrase signs it until it is retired: %w", stillNeededError{err, fingerprint})
			}
			defer key.Wipe()
			return slip10.Sign(key, message, crypto.Hash(0))
		})
	}
	return signers
}
