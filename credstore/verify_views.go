package credstore

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"slices"
	"strconv"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/damage"
)

// A valuesDigest stands for what a view holds: its names, in order, and for each
// the change that wrote its value.
type valuesDigest struct{ hash.Hash }

func (d valuesDigest) add(r *backend.Record, sound bool) {
	var line [maxNameSize + 22]byte
	change := r.Stamp().Change
	if !sound {
		change = 0
	}
	text := append(strconv.AppendInt(line[:0], change, 10), ' ')
	d.Write(append(append(text, r.Name...), '\n'))
}

func (g *grantState) damaged(why string) error {
	return damage.To(fmt.Sprintf("the view of grant %q", g.Name), why+"; adding to the grant, even nothing, makes it anew")
}

func (g *grantState) check(parts [][]byte) error {
	digest := sha256.New()
	for _, part := range parts {
		digest.Write(part)
	}
	if !bytes.Equal(digest.Sum(nil), g.View) {
		return g.damaged("it is not the one last written")
	}
	return nil
}

// noteViews keeps what an entry says of the views that the store has now.
func (job *verifier) noteViews(entry auditlog.Entry) {
	for _, v := range entry.Views {
		if _, current := job.sealed[string(v.File)]; current {
			job.sealed[string(v.File)] = v.Values
		}
	}
}

// checkViews comes after the records.
func (job *verifier) checkViews() error {
	for i := range job.Grants {
		err := job.checkView(&job.Grants[i])
		if errors.Is(err, ErrAuthentication) {
			job.fail("", err)
		} else if err != nil {
			return err
		}
	}
	names, err := job.rows.ViewNames()
	for _, name := range names {
		if _, found := job.findGrant(name); !found {
			job.fail("", damage.To(fmt.Sprintf("the view %q", name), "there is no such grant; removing the grant removes it"))
		}
	}
	return err
}

func (job *verifier) checkView(g *grantState) error {
	if len(g.Recipients) > maxRecipients {
		why := fmt.Sprintf("no reader can open it, since age reads %d recipients and it has %d; remove some", maxRecipients, len(g.Recipients))
		return damage.To(fmt.Sprintf("the view of grant %q", g.Name), why)
	}
	parts, err := job.rows.View(g.Name)
	if err != nil {
		return err
	}
	if err := g.check(parts); err != nil {
		return err
	}
	// The second release logs nothing of a view. And a record that fails is named already.
	sealed := job.sealed[string(g.View)]
	if sealed == nil || slices.ContainsFunc(job.report.Failures, func(f *Failure) bool { return g.covers(f.Name) }) {
		return nil
	}
	now, err := job.digestUnder(g.Prefixes)
	if err == nil && !bytes.Equal(now, sealed) {
		return g.damaged("it has other values than the store, since a record was damaged, deleted or put back when it was made")
	}
	return err
}

func (r *reader) digestUnder(prefixes []string) ([]byte, error) {
	names, err := r.namesUnder(prefixes)
	if err != nil {
		return nil, err
	}
	digest := valuesDigest{sha256.New()}
	for page := range slices.Chunk(names, backend.PageRows) {
		records, err := r.rows.Stubs(page)
		if err != nil {
			return nil, err
		}
		slices.SortFunc(records, compareNames)
		for i := range records {
			digest.add(&records[i], true)
		}
	}
	return digest.Sum(nil), nil
}
