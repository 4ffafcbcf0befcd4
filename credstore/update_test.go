package credstore_test

import (
	"bytes"
	"testing"

	"github.com/alknet/vault/credstore"
)

func (p place) update(s *credstore.Store, backup []byte) error {
	return failure(s.UpdateFrom(p.ctx, bytes.NewReader(backup), credstore.UpdateOptions{}))
}

func TestAnUpdateNeverUndoesAChangeOfKeys(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	s := p.create(values{"a": "1"})
	p.ok(s.ActivateVersion(p.ctx, 3))
	p.ok(q.restore(p.backup(s)))
	p.ok(q.open(phrase(0)).ForgeKeyVersion(p.ctx, 2))
	p.says(p.update(s, q.backup(q.open(phrase(0)))), "would undo")
	if version := must(s.State(p.ctx)).KeyVersion; version != 3 {
		t.Errorf("the key version is %d", version)
	}
}

func TestAnUpdateFromABackupThatIsCutShortChangesNothing(t *testing.T) {
	conform(t, func(p place) {
		s, q := p.create(values{"a": "1"}), p.another()
		same := p.backup(s)
		p.ok(q.restore(same))
		p.set(s, "a", "2")
		copied, ahead := q.open(phrase(0)), p.backup(s)
		for _, backup := range [][]byte{same, ahead} {
			for cut := 1; cut < len(backup); cut += 97 {
				p.is(q.update(copied, backup[:len(backup)-1-cut]), credstore.ErrAuthentication)
			}
		}
		q.holds(copied, values{"a": "1"})
		p.ok(q.update(copied, ahead))
		q.holds(copied, values{"a": "2"})
	})
}
