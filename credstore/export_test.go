package credstore

import (
	"context"

	"github.com/alknet/vault/credstore/internal/auditlog"
)

// AddUnchecked adds a recipient to the first grant as the second release did, with no limit.
func (s *Store) AddUnchecked(ctx context.Context, recipient string) error {
	return s.edit(ctx, func(e *editor) error {
		g := &e.Grants[0]
		g.Recipients = distinct(append(g.Recipients, recipient))
		e.renew(g.Name, true)
		return e.log(auditlog.Entry{Action: auditlog.Grant, Name: g.Name})
	})
}

// ForgeKeyVersion logs a change that lowers the key version, as whoever has the phrase could.
func (s *Store) ForgeKeyVersion(ctx context.Context, version uint32) error {
	return s.update(ctx, func(w *writer) error {
		w.KeyVersion = version
		return w.commit(auditlog.Entry{Action: "rotate"})
	})
}
