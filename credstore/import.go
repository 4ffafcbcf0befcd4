package credstore

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// ImportReport counts what [Store.Import] did with its credentials.
type ImportReport struct {
	Added, Replaced, Unchanged int
}

// Import stores all the credentials, as one change, or none. Unless replace is
// set, a name that holds a different value is an [ErrConflict], and one that does
// not open is an error too.
func (s *Store) Import(ctx context.Context, credentials Credentials, replace bool, progress Progress) (ImportReport, error) {
	names, err := credentials.normalNames()
	if err != nil {
		return ImportReport{}, err
	}
	var job importer
	err = s.edit(ctx, func(e *editor) error {
		job = importer{replace: replace}
		m := meter{progress: progress, total: len(names)}
		for page := range slices.Chunk(names, backend.PageRows) {
			err := e.eachName(page, whole, func(i int, s *nameRecords) error {
				value := credentials[m.done+i].Value
				if !job.admit(e.keys, s, value) {
					return nil
				}
				return e.put(s, value)
			})
			if err != nil {
				return err
			}
			m.add(len(page))
		}
		if len(job.refused) > 0 || job.Added+job.Replaced == 0 {
			return summary(job.refused)
		}
		return e.log(auditlog.Entry{Action: "import", Count: job.Added + job.Replaced})
	})
	if err != nil {
		return ImportReport{}, err
	}
	return job.ImportReport, nil
}

func (cs Credentials) normalNames() ([]string, error) {
	names := make([]string, len(cs))
	for i, c := range cs {
		name, err := NormalizeName(c.Name)
		if err != nil {
			return nil, fmt.Errorf("entry %d: %w", i+1, err)
		}
		names[i] = name
	}
	// Sorting positions takes a sixth of the memory that a set of names would.
	order := make([]int, len(names))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return strings.Compare(names[a], names[b]) })
	for i := 1; i < len(order); i++ {
		if name := names[order[i]]; name == names[order[i-1]] {
			return nil, &Failure{name, fmt.Errorf("%w: it is given twice", ErrInvalidName)}
		}
	}
	return names, nil
}

type importer struct {
	ImportReport
	replace bool
	refused []*Failure
}

// admit counts a value, and reports whether it is to be written.
func (job *importer) admit(k *keys, s *nameRecords, value secret.Bytes) bool {
	if s.current == nil {
		job.Added++
		return true
	}
	old, err := k.open(backend.Current, s.current)
	defer old.Wipe()
	switch {
	case err == nil && old.Equal(value) && (!job.replace || !s.outOfDate()):
		job.Unchanged++
		return false
	case job.replace:
		job.Replaced++
		return true
	case err == nil:
		err = ErrConflict
	}
	job.refused = append(job.refused, &Failure{s.name, err})
	return false
}
