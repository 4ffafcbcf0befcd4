package credstore

import (
	"context"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// ImportReport counts what [Store.Import] did with its credentials.
type ImportReport struct {
	Added, Replaced, Unchanged int
}

// Import stores many credentials as one change. It stores all of them or none.
//
// Unless replace is set, it fails with [ErrConflict] if a name holds a different value,
// and it also fails if a name holds a value that does not open.
func (s *Store) Import(ctx context.Context, credentials Credentials, replace bool, progress Progress) (ImportReport, error) {
	job, err := s.importAll(ctx, forReal, credentials, replace, progress)
	return job.report, err
}

// ImportPlan names what [Store.Import] would write, in the credentials' order.
type ImportPlan struct {
	Added, Replaced []string
}

// PlanImport is a dry run of [Store.Import]. It only reads, and it refuses the same names
// and conflicts.
func (s *Store) PlanImport(ctx context.Context, credentials Credentials, replace bool) (ImportPlan, error) {
	job, err := s.importAll(ctx, dryRun, credentials, replace, nil)
	return job.plan, err
}

// An importer is one attempt at an import.
type importer struct {
	replace bool

	report ImportReport
	// plan is filled in only by a dry run, since a real import may have a million names.
	plan    ImportPlan
	refused []*Failure
}

func (s *Store) importAll(ctx context.Context, mode editMode, credentials Credentials, replace bool, progress Progress) (importer, error) {
	names, err := credentials.normalNames()
	if err != nil {
		return importer{}, err
	}
	var job importer
	err = s.editTx(ctx, mode, func(e *editor) error {
		job = importer{replace: replace}
		m := meter{progress: progress, total: len(names)}
		err := e.editPages(nameQuery{names: names, lookUp: withEnvelopes}, func(first int, page []nameRecords) error {
			for i := range page {
				if err := job.importOne(e, &page[i], credentials[first+i].Value); err != nil {
					return err
				}
			}
			m.add(len(page))
			return nil
		})
		if err != nil {
			return err
		}
		written := job.report.Added + job.report.Replaced
		if len(job.refused) > 0 || written == 0 {
			return summary(job.refused)
		}
		return e.endChange(auditlog.Entry{Action: "import", Count: written})
	})
	if err != nil {
		return importer{}, err
	}
	return job, nil
}

func (job *importer) importOne(e *editor, n *nameRecords, value secret.Bytes) error {
	effect, refusal := effectOfWriting(e.keys, n, value, job.replace)
	count, planned := &job.report.Added, &job.plan.Added
	switch {
	case refusal != nil:
		job.refused = append(job.refused, refusal)
		return nil
	case effect == noEffect:
		job.report.Unchanged++
		return nil
	case effect == Replaced:
		count, planned = &job.report.Replaced, &job.plan.Replaced
	}
	*count++
	if e.mode == dryRun {
		*planned = append(*planned, n.name)
	}
	return e.put(n, value)
}

// effectOfWriting says what an import or a copy would do by giving a name a value, or else
// why it must not.
//
// A record that was put back is written again even if it has the same value, provided that
// it may be replaced, because that mends it.
func effectOfWriting(k *keys, n *nameRecords, value secret.Bytes, mayReplace bool) (effect Effect, refusal *Failure) {
	if n.current == nil {
		return Added, nil
	}
	old, err := k.open(backend.Current, n.current)
	defer old.Wipe()
	isSame := err == nil && old.Equal(value)
	needsMending := mayReplace && n.looksPutBack()
	switch {
	case isSame && !needsMending:
		return noEffect, nil
	case mayReplace:
		return Replaced, nil
	case err == nil:
		err = ErrConflict
	}
	return noEffect, &Failure{n.name, err}
}
