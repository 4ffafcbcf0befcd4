package credstore

import (
	"context"

	"github.com/alknet/vault/credstore/internal/auditlog"
)

// AddUnchecked adds a recipient to the first grant as the second release did, with no limit.
func (s *Store) AddUnchecked(ctx context.Context, recipient string) error {
	return s.editTx(ctx, forReal, func(e *editor) error {
		g := &e.Grants[0]
		g.Recipients = distinct(append(g.Recipients, recipient))
		e.markView(g.Name, true)
		return e.endChange(auditlog.Entry{Action: auditlog.Grant, Name: g.Name})
	})
}

// ForgeKeyVersion logs a change that lowers the key version, as whoever has the phrase could.
func (s *Store) ForgeKeyVersion(ctx context.Context, version uint32) error {
	return s.writeTx(ctx, searchLog, func(w *writer) error {
		w.KeyVersion = version
		return w.appendToLog(auditlog.Entry{Action: "rotate"})
	})
}
