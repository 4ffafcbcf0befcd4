package credstore

import (
	"context"

	"github.com/alknet/vault/credstore/internal/backend"
)

// VerifyReport is what [Store.Verify] or [Store.Backup] found.
type VerifyReport struct {
	// Records and AuditEntries count what was read, failures included.
	Records, AuditEntries int
	Failures              []*Failure
	// Earlier counts the earlier values.
	Earlier int
}

// Verify checks the state, the audit chain, every value and every view, as of one moment.
// It returns an error if the report has any failure.
//
// In format 2 it also holds the tables against the log, and so names each record
// that was deleted, revived or put back to an older copy. Setting, reverting or
// deleting that name settles it. To see that the whole store was put back takes a
// checkpoint; see [Store.VerifyWith].
func (s *Store) Verify(ctx context.Context, progress Progress) (VerifyReport, error) {
	return s.VerifyWith(ctx, VerifyOptions{Progress: progress})
}

// VerifyOptions are the settings of [Store.VerifyWith].
type VerifyOptions struct {
	// Checkpoint, unless it is zero, must still be in the log.
	Checkpoint Checkpoint
	Progress   Progress
}

// VerifyWith is [Store.Verify] with options.
func (s *Store) VerifyWith(ctx context.Context, o VerifyOptions) (report VerifyReport, err error) {
	err = s.view(ctx, func(r backend.Reader, k *keys) error {
		if err := k.gather(r); err != nil {
			return err
		}
		if report, err = k.verify(ctx, r, o.Progress, nil); err != nil || o.Checkpoint == (Checkpoint{}) {
			return err
		}
		held, err := k.holds(r, o.Checkpoint)
		if err == nil && !held {
			why := "it lacks the checkpoint " + o.Checkpoint.String() + ", so the store was put back or replaced"
			report.Failures = append(report.Failures, &Failure{Err: damaged("the audit log", why)})
		}
		return err
	})
	if err != nil {
		return report, err
	}
	return report, summary(report.Failures)
}

// A pageVisitor is given each page that verify has checked.
type pageVisitor func(backend.Table, []backend.Record) error

// verify takes a nil visit too.
func (k *keys) verify(ctx context.Context, r backend.Reader, progress Progress, visit pageVisitor) (VerifyReport, error) {
	job := verifier{keys: k, ledger: newLedger(), meter: meter{progress: progress}}
	if progress != nil {
		status, err := k.status(r)
		if err != nil {
			return job.report, err
		}
		job.meter.total = status.Records + status.Earlier
	}
	var err error
	job.report.Failures, job.report.AuditEntries, err = job.ledger.read(ctx, r, &k.stateBody)
	if err != nil {
		return job.report, err
	}
	if k.Format == format1 || len(job.report.Failures) > 0 {
		job.ledger = nil // the log does not say what the tables must hold
	}
	for _, table := range k.tables() {
		err := eachPage(ctx, r.Read(table), func(page []backend.Record) error {
			job.checkPage(table, page)
			if visit == nil {
				return nil
			}
			return visit(table, page)
		})
		if err != nil {
			return job.report, err
		}
	}
	if job.ledger != nil {
		missing, err := job.ledger.missing(ctx, r, &k.stateBody)
		if err != nil {
			return job.report, err
		}
		job.report.Failures = append(job.report.Failures, missing...)
	}
	if k.Format == format1 {
		return job.report, nil
	}
	views, err := k.verifyViews(r)
	job.report.Failures = append(job.report.Failures, views...)
	return job.report, err
}

type verifier struct {
	*keys
	ledger *ledger
	meter  meter
	report VerifyReport
}

func (job *verifier) checkPage(table backend.Table, page []backend.Record) {
	for i := range page {
		err := job.check(table, &page[i])
		if job.ledger != nil {
			if unexpected := job.ledger.tick(table, &page[i]); err == nil {
				err = unexpected
			}
		}
		if err != nil {
			job.report.Failures = append(job.report.Failures, &Failure{page[i].Name, err})
		}
	}
	if table == backend.Current {
		job.report.Records += len(page)
	} else {
		job.report.Earlier += len(page)
	}
	job.meter.add(len(page))
}
