package credstore

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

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

// Verify checks the state, the audit log, every value and every view, all as of one moment.
// It returns an error if the report has any failure.
//
// In format 2 it also compares the tables with what the log says they should hold. It thus
// names each record that someone has deleted, brought back, or replaced by an older copy.
// To repair such a name, set it, revert it or delete it. If a purged value is back, call
// [Store.Purge] again.
//
// If the whole store was replaced by an older copy, nothing in it looks wrong. Verify notices
// that only with a checkpoint: a remembered one, as [OpenOptions] describes, or one that is
// given to [Store.VerifyWith].
func (s *Store) Verify(ctx context.Context, progress Progress) (VerifyReport, error) {
	return s.VerifyWith(ctx, VerifyOptions{Progress: progress})
}

// VerifyOptions are the settings of [Store.VerifyWith].
type VerifyOptions struct {
	// Checkpoint, unless it is the zero value, is an entry that the log must still have.
	Checkpoint Checkpoint
	Progress   Progress
}

// VerifyWith is [Store.Verify] with options.
func (s *Store) VerifyWith(ctx context.Context, o VerifyOptions) (report VerifyReport, err error) {
	err = s.readTx(ctx, searchLog, func(r *reader) error {
		if err := r.askForNeededPhrases(); err != nil {
			return err
		}
		if report, err = r.verify(o.Progress, nil); err != nil {
			return err
		}
		if alarm := r.rollback.alarm; alarm != nil {
			report.Failures = append(unnamed(alarm), report.Failures...)
		}
		if o.Checkpoint == (Checkpoint{}) {
			return nil
		}
		held, err := r.hasEntry(o.Checkpoint.head())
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

// verify checks the whole store. It returns an error only if it could not finish: the damage
// that it finds is in the report. Both of its arguments may be nil.
func (r *reader) verify(progress Progress, visit pageVisitor) (VerifyReport, error) {
	job := verifier{reader: r, meter: meter{progress: progress}}
	err := job.run(visit)
	return job.report, err
}

type verifier struct {
	*reader
	// expected is what the log says that the tables must hold. It is nil in format 1, and
	// if the log is damaged.
	expected *auditlog.Expected
	// loggedValues has, by the SHA-256 of each current view, the digest of the values that
	// the log says went into it.
	loggedValues map[string][]byte
	meter        meter
	report       VerifyReport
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
		err := job.eachPageOfTable(table, func(page []backend.Record) error {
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
	job.loggedValues = map[string][]byte{}
	for _, g := range job.Grants {
		job.loggedValues[string(g.View)] = nil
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

// noteViews keeps the digests that an entry has for the views that the store has now.
func (job *verifier) noteViews(entry auditlog.Entry) {
	for _, v := range entry.Views {
		if _, current := job.loggedValues[string(v.File)]; current {
			job.loggedValues[string(v.File)] = v.Values
		}
	}
}

// checkViews must be called after the records have been checked.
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
			job.fail("", damage.To(fmt.Sprintf("the view %q", name), "there is no such grant; to remove the view, remove a grant of that name"))
		}
	}
	return err
}

func (job *verifier) checkView(g *storedGrant) error {
	if len(g.Recipients) > maxRecipients {
		why := fmt.Sprintf("no reader can open it, since age reads %d recipients and it has %d; remove some", maxRecipients, len(g.Recipients))
		return damage.To(fmt.Sprintf("the view of grant %q", g.Name), why)
	}
	parts, err := job.rows.View(g.Name)
	if err != nil {
		return err
	}
	if err := g.checkView(parts); err != nil {
		return err
	}
	// There is nothing to compare if the second release wrote the view, since it logs no
	// digest. And if one of the view's records is bad, that has been reported already.
	logged := job.loggedValues[string(g.View)]
	hasBadRecord := slices.ContainsFunc(job.report.Failures, func(f *Failure) bool { return g.covers(f.Name) })
	if logged == nil || hasBadRecord {
		return nil
	}
	now, err := job.digestUnder(g.Prefixes)
	if err == nil && !bytes.Equal(now, logged) {
		return g.damagedView("it has other values than the store, since a record was damaged, deleted or put back when it was made")
	}
	return err
}

// digestUnder returns the digest that a view of these prefixes would have if it were made now.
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
