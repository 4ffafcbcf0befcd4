package credstore

import (
	"context"
	"fmt"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/record"
)

// Upgrade moves a store from format 1 to format 2, in one transaction. It reports false if
// the store had format 2 already. From then on, a program that reads only format 1 refuses
// the store.
//
// The store must pass [Store.Verify], because the log takes the records as they are now for
// its starting point. On PostgreSQL, each role that may use the records gets the same use
// of the new tables.
func (s *Store) Upgrade(ctx context.Context, progress Progress) (upgraded bool, err error) {
	err = s.editTx(ctx, forReal, func(e *editor) error {
		upgraded = e.Format == format1
		if !upgraded {
			return nil
		}
		if err := e.askForNeededPhrases(); err != nil {
			return err
		}
		report, err := e.verify(nil, nil)
		if err != nil {
			return err
		}
		if err := summary(report.Failures); err != nil {
			return fmt.Errorf("the store was not upgraded: %w", err)
		}
		if err := e.out.ResetFormat2(true); err != nil {
			return err
		}
		m := meter{progress: progress, total: report.Records}
		err = e.eachPageOfTable(backend.Current, func(page []backend.Record) error {
			defer m.add(len(page))
			return e.upgradePage(page)
		})
		if err != nil {
			return err
		}
		e.Format, e.Keep = format2, defaultKeep
		return e.endChange(auditlog.Entry{Action: auditlog.Upgrade, Count: report.Records})
	})
	return upgraded && err == nil, err
}

// upgradePage gives records the tags of format 2. Their envelopes stay.
func (e *editor) upgradePage(page []backend.Record) (err error) {
	swaps := make([]backend.Swap, len(page))
	for i, r := range page {
		// A client that ignores the writers' lock could have changed the record since it
		// was verified, and a forged one must not get a good tag.
		if err := e.keys.check(backend.Current, &r); err != nil {
			return &Failure{r.Name, err}
		}
		swaps[i] = backend.Swap{Record: r, OldTag: r.Tag}
		if err := e.keys.tag(record.Current, &swaps[i].Record, record.Stamp{Change: e.changeNumber()}); err != nil {
			return err
		}
		if err := e.names.Add(e.out, e.changeNumber(), auditlog.Line{Effect: auditlog.Added, Name: r.Name}); err != nil {
			return err
		}
	}
	_, err = e.out.Swap(swaps)
	return err
}
