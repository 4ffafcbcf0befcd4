package credstore

import (
	"context"
	"slices"

	"github.com/alknet/vault/credstore/internal/backend"
)

// ImportPlan names what [Store.Import] would write, in the credentials' order.
type ImportPlan struct {
	Added, Replaced []string
}

// PlanImport only reads. It refuses the names and conflicts that [Store.Import] would.
func (s *Store) PlanImport(ctx context.Context, credentials Credentials, replace bool) (ImportPlan, error) {
	names, err := credentials.normalNames()
	if err != nil {
		return ImportPlan{}, err
	}
	var plan ImportPlan
	err = s.view(ctx, func(r *reader) error {
		plan = ImportPlan{}
		job := importer{replace: replace}
		done := 0
		for page := range slices.Chunk(names, backend.PageRows) {
			found, err := r.readNames(page, whole)
			if err != nil {
				return err
			}
			for i := range found {
				if job.admit(r.keys, &found[i], credentials[done+i].Value) {
					plan.add(&found[i])
				}
			}
			done += len(page)
		}
		return summary(job.refused)
	})
	if err != nil {
		return ImportPlan{}, err
	}
	return plan, nil
}

func (p *ImportPlan) add(s *nameRecords) {
	if s.current == nil {
		p.Added = append(p.Added, s.name)
	} else {
		p.Replaced = append(p.Replaced, s.name)
	}
}
