package credstore

import (
	"context"
	"fmt"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/record"
)

// Upgrade moves a store from format 1 to format 2, in one transaction, and reports
// whether it had to. From then on the first release refuses the store.
//
// It needs a clean [Store.Verify], because it logs every record as the starting
// point. On PostgreSQL, whoever may use the records may use the new tables.
func (s *Store) Upgrade(ctx context.Context, progress Progress) (upgraded bool, err error) {
	err = s.edit(ctx, func(e *editor) error {
		upgraded = e.Format == format1
		if !upgraded {
			return nil
		}
		if err := e.gather(); err != nil {
			return err
		}
		report, err := e.verify(nil, nil)
		if err != nil {
			return err
		}
		if err := summary(report.Failures); err != nil {
			return fmt.Errorf("the store was not upgraded: %w", err)
		}
		if err := e.w.ResetFormat2(true); err != nil {
			return err
		}
		m := meter{progress: progress, total: report.Records}
		err = e.eachPage(backend.Current, func(page []backend.Record) error {
			defer m.add(len(page))
			return e.upgradePage(page)
		})
		if err != nil {
			return err
		}
		e.Format, e.Keep = format2, defaultKeep
		return e.log(auditlog.Entry{Action: auditlog.Upgrade, Count: report.Records})
	})
	return upgraded && err == nil, err
}

// upgradePage gives records the tags of format 2. Their envelopes stay.
func (e *editor) upgradePage(page []backend.Record) (err error) {
	swaps := make([]backend.Swap, len(page))
	for i, r := range page {
		// Someone who ignores the lock could have changed it since it was verified.
		if err := e.keys.check(backend.Current, &r); err != nil {
			return &Failure{r.Name, err}
		}
		swaps[i] = backend.Swap{Record: r, OldTag: r.Tag}
		if err := e.keys.tag(record.Current, &swaps[i].Record, record.Stamp{Change: e.seq()}); err != nil {
			return err
		}
		if err := e.names.Add(e.w, e.seq(), auditlog.Line{Effect: auditlog.Added, Name: r.Name}); err != nil {
			return err
		}
	}
	_, err = e.w.Swap(swaps)
	return err
}
