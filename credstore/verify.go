package credstore

import (
	"cmp"
	"context"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/damage"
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
// deleting that name settles it, but a purged value that is back needs [Store.Purge].
// To see that the whole store was put back takes a checkpoint: one that is
// remembered, as [OpenOptions] describes, or one given to [Store.VerifyWith].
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
	err = s.viewCompared(ctx, func(r *reader, c *comparison) error {
		if err := r.gather(); err != nil {
			return err
		}
		if report, err = r.verify(o.Progress, nil); err != nil {
			return err
		}
		if err := c.alarm(); err != nil {
			report.Failures = append(unnamed(err), report.Failures...)
		}
		if o.Checkpoint == (Checkpoint{}) {
			return nil
		}
		held, err := r.holds(o.Checkpoint.head())
		if err == nil && !held {
			why := "it lacks the checkpoint " + o.Checkpoint.String() + ", so the store was put back or replaced"
			report.Failures = append(report.Failures, &Failure{Err: damage.To("the audit log", why)})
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
func (r *reader) verify(progress Progress, visit pageVisitor) (VerifyReport, error) {
	job := verifier{reader: r, meter: meter{progress: progress}}
	err := job.run(visit)
	return job.report, err
}

type verifier struct {
	*reader
	expected *auditlog.Expected // nil if the log does not say what the tables must hold
	sealed   map[string][]byte  // the digest that the log has for each view, by its hash
	meter    meter
	report   VerifyReport
}

func (job *verifier) fail(name string, err error) {
	job.report.Failures = append(job.report.Failures, &Failure{name, err})
}

func (job *verifier) run(visit pageVisitor) error {
	if job.meter.progress != nil {
		status, err := job.status()
		if err != nil {
			return err
		}
		job.meter.total = status.Records + status.Earlier
	}
	if err := job.checkLog(); err != nil {
		return err
	}
	for _, table := range job.tables() {
		err := job.eachPage(table, func(page []backend.Record) error {
			job.checkPage(table, page)
			if visit == nil {
				return nil
			}
			return visit(table, page)
		})
		if err != nil {
			return err
		}
	}
	if job.expected != nil {
		if err := job.expected.Missing(job.ctx, job.rows, job.head(), job.fail); err != nil {
			return err
		}
	}
	if job.Format == format1 {
		return nil
	}
	return job.checkViews()
}

func (job *verifier) checkLog() (err error) {
	expected := auditlog.NewExpected(nil)
	job.sealed = map[string][]byte{}
	for _, g := range job.Grants {
		job.sealed[string(g.View)] = nil
	}
	job.report.Failures, err = job.walkLog(auditlog.Head{}, func(entry auditlog.Entry) error {
		job.report.AuditEntries++
		if job.Format == format1 {
			return nil
		}
		job.noteViews(entry)
		return expected.Apply(job.rows, entry)
	})
	if job.Format == format2 && len(job.report.Failures) == 0 {
		job.expected = expected
	}
	return err
}

func (job *verifier) checkPage(table backend.Table, page []backend.Record) {
	tick, count := job.expected.TickCurrent, &job.report.Records
	if table == backend.Earlier {
		tick, count = job.expected.TickEarlier, &job.report.Earlier
	}
	for i := range page {
		err := job.keys.check(table, &page[i])
		if job.expected != nil {
			err = cmp.Or(err, tick(&page[i]))
		}
		if err != nil {
			job.fail(page[i].Name, err)
		}
	}
	*count += len(page)
	job.meter.add(len(page))
}
