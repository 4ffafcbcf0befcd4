package credstore

import (
	"context"
	"fmt"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/record"
)

// Previous asks [Store.Revert] for the last value before the current one.
const Previous int64 = 0

// Revert stores the value that a name had as of a change, or its [Previous] one,
// as a new change. It revives a removed name. It returns the change that it went
// back to; if that value is no longer kept, the error is [ErrNotFound].
func (s *Store) Revert(ctx context.Context, name string, to int64) (restored int64, err error) {
	if name, err = NormalizeName(name); err != nil {
		return 0, err
	}
	err = s.edit(ctx, func(e *editor) error {
		if err := e.requireFormat2(); err != nil {
			return err
		}
		records, err := e.readName(name, whole)
		if err != nil {
			return err
		}
		restored = to
		if to == Previous {
			if records.previous() == nil {
				return &Failure{name, notKept("no earlier value is kept")}
			}
			restored = records.previous().Stamp().Change
			err = e.putBack(records, records.previous())
		} else {
			err = e.putValueAt(records, to)
		}
		if err != nil {
			return err
		}
		return e.log(auditlog.Entry{Action: "revert", Name: name})
	})
	return restored, err
}

func (e *editor) putValueAt(s *nameRecords, change int64) error {
	value, err := e.keys.valueAt(s, change)
	if err != nil {
		return err
	}
	defer value.Wipe()
	return e.put(s, value)
}

func (e *editor) putBack(s *nameRecords, earlier *backend.Record) error {
	value, err := e.keys.open(backend.Earlier, earlier)
	if err != nil {
		return &Failure{s.name, err}
	}
	defer value.Wipe()
	return e.put(s, value)
}

// RevertChange undoes one whole change, such as an import, as a new change, and
// returns the number of names. It undoes all or nothing: the error is [ErrChanged]
// if one of the names has changed since, and [ErrNotFound] if a value is gone.
func (s *Store) RevertChange(ctx context.Context, change int64) (count int, err error) {
	err = s.edit(ctx, func(e *editor) error {
		if err := e.requireFormat2(); err != nil {
			return err
		}
		names, effects, err := e.lastTouchedBy(change)
		if err != nil {
			return err
		}
		err = e.eachName(names, whole, func(_ int, s *nameRecords) error {
			if effects[s.name] == auditlog.Added {
				return e.remove(s)
			}
			before := s.findEarlier(func(p record.Stamp) bool { return p.Until == change })
			if before == nil {
				return &Failure{s.name, notKept("its value from before change %d is not kept", change)}
			}
			return e.putBack(s, before)
		})
		if err != nil {
			return err
		}
		count = len(names)
		return e.log(auditlog.Entry{Action: "revert", Count: count})
	})
	return count, err
}

// lastTouchedBy returns the names whose values a change altered, and how. It reads
// the log from there to its end, which also authenticates the change.
func (e *editor) lastTouchedBy(change int64) (names []string, effects map[string]auditlog.Effect, err error) {
	if change < 1 || change > e.AuditSeq {
		return nil, nil, notKept("there is no change %d", change)
	}
	before, err := e.w.Entries([]int64{change - 1})
	if err != nil {
		return nil, nil, err
	}
	before = append(before, backend.Entry{}) // for the first change
	effects = map[string]auditlog.Effect{}
	var conflicts []*Failure
	broken, err := e.walkLog(before[0].Head(), func(entry auditlog.Entry) error {
		return entry.EachLine(e.rows, func(line auditlog.Line) {
			_, ours := effects[line.Name]
			switch {
			case !line.ChangesValue() || entry.Action == auditlog.Upgrade:
			case entry.Seq == change:
				names = append(names, line.Name)
				effects[line.Name] = line.Effect
			case ours:
				delete(effects, line.Name)
				conflicts = append(conflicts, &Failure{line.Name, fmt.Errorf("%w since, by change %d (%s)", ErrChanged, entry.Seq, entry.Action)})
			}
		})
	})
	switch {
	case err != nil:
		return nil, nil, err
	case len(broken) > 0:
		return nil, nil, summary(broken)
	case len(names) == 0:
		return nil, nil, fmt.Errorf("change %d cannot be undone: it altered no value, or is from before the upgrade", change)
	}
	return names, effects, summary(conflicts)
}
