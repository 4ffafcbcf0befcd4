package credstore

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/record"
)

// A repeat recognises a revert that was made before. With a full history, that
// pushed out the very value that it went back to.
type repeat struct {
	to map[int64]int64 // by the change that wrote a current value
}

// orCurrent returns a name's current record if a revert to this change wrote it,
// and otherwise why the value is missing.
func (p *repeat) orCurrent(r *reader, s *nameRecords, to int64, missing error) (*backend.Record, error) {
	if s.current == nil {
		return nil, missing
	}
	change := s.current.Stamp().Change
	if _, known := p.to[change]; !known {
		entries, err := r.entries([]int64{change})
		if err != nil {
			return nil, err
		}
		if p.to == nil {
			p.to = map[int64]int64{}
		}
		p.to[change] = entries[change].To
	}
	if p.to[change] != to {
		return nil, missing
	}
	return s.current, nil
}

type nameRule struct {
	repeat
	name         string
	to, restored int64
}

func (rule *nameRule) names(*reader) ([]string, error) { return []string{rule.name}, nil }

func (rule *nameRule) pick(r *reader, s *nameRecords) (*backend.Record, error) {
	if rule.to == Previous {
		if s.previous() == nil {
			return nil, &Failure{s.name, notKept("no earlier value is kept")}
		}
		rule.restored = s.previous().Stamp().Change
		return s.previous(), nil
	}
	rule.restored = rule.to
	picked, err := s.asOf(rule.to, r.AuditSeq)
	if err != nil {
		return rule.orCurrent(r, s, rule.to, err)
	}
	return picked, nil
}

func (rule *nameRule) entry(report *RevertReport) auditlog.Entry {
	report.To = rule.restored
	return auditlog.Entry{Action: "revert", Name: rule.name, To: rule.restored}
}

type changeRule struct {
	change int64

	scan      logScan
	effects   map[string]auditlog.Effect // nil until the scan has begun
	altered   bool
	conflicts []*Failure
}

// names reads the log from the change to its end, which also authenticates the change.
func (rule *changeRule) names(r *reader) ([]string, error) {
	if rule.change < 1 || rule.change > r.AuditSeq {
		return nil, noChange(rule.change)
	}
	if rule.effects == nil {
		before, err := r.rows.Entries([]int64{rule.change - 1})
		if err != nil {
			return nil, err
		}
		rule.effects = map[string]auditlog.Effect{}
		rule.scan.last = append(before, auditlog.Row{})[0].Head() // the first change has none
	}
	err := rule.scan.catchUpWhole(r, func(entry auditlog.Entry) error {
		return entry.EachLine(r.rows, func(line auditlog.Line) { rule.note(entry, line) })
	})
	if err != nil {
		return nil, err
	}
	if !rule.altered {
		return nil, fmt.Errorf("change %d cannot be undone: it altered no value, or is from before the upgrade", rule.change)
	}
	return slices.Sorted(maps.Keys(rule.effects)), summary(rule.conflicts)
}

func (rule *changeRule) note(entry auditlog.Entry, line auditlog.Line) {
	_, ours := rule.effects[line.Name]
	switch {
	case !line.ChangesValue() || entry.Action == auditlog.Upgrade:
	case entry.Seq == rule.change:
		rule.effects[line.Name], rule.altered = line.Effect, true
	case ours:
		delete(rule.effects, line.Name)
		rule.conflicts = append(rule.conflicts, &Failure{line.Name, fmt.Errorf("%w since, by change %d (%s)", ErrChanged, entry.Seq, entry.Action)})
	}
}

func (rule *changeRule) pick(_ *reader, s *nameRecords) (*backend.Record, error) {
	if rule.effects[s.name] == auditlog.Added {
		return nil, nil
	}
	before := s.findEarlier(func(p record.Stamp) bool { return p.Until == rule.change })
	if before == nil {
		return nil, &Failure{s.name, notKept("its value from before change %d is not kept", rule.change)}
	}
	return before, nil
}

func (rule *changeRule) entry(report *RevertReport) auditlog.Entry {
	return auditlog.Entry{Action: "revert", Count: len(report.Names)}
}

type prefixRule struct {
	repeat
	prefix string
	to     int64

	scan     logScan
	then     *auditlog.Expected // as of the change
	since    map[string]bool    // the names changed since, and whether each has a value now
	matched  bool
	upgraded int64
}

func newPrefixRule(prefix string, to int64) *prefixRule {
	rule := &prefixRule{prefix: norm.NFC.String(prefix), to: to, since: map[string]bool{}}
	rule.then = auditlog.NewExpected(rule.covers)
	return rule
}

func (rule *prefixRule) covers(name string) bool {
	covered := strings.HasPrefix(name, rule.prefix)
	rule.matched = rule.matched || covered
	return covered
}

func (rule *prefixRule) names(r *reader) (names []string, err error) {
	if rule.to < 1 || rule.to > r.AuditSeq {
		return nil, noChange(rule.to)
	}
	err = rule.scan.catchUpWhole(r, func(entry auditlog.Entry) error { return rule.note(r, entry) })
	switch {
	case err != nil:
		return nil, err
	case rule.to < rule.upgraded:
		return nil, notKept("the store has no values from before its upgrade, which was change %d", rule.upgraded)
	case !rule.matched:
		return nil, notKept("no name has ever started with %q", rule.prefix)
	}
	for name, hasValue := range rule.since {
		if had, _ := rule.then.Lookup(name); hasValue || had != Absent {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names, nil
}

func (rule *prefixRule) note(r *reader, entry auditlog.Entry) error {
	if entry.Action == auditlog.Upgrade {
		rule.upgraded = entry.Seq
	}
	if entry.Seq <= rule.to {
		return rule.then.Apply(r.rows, entry)
	}
	return entry.EachLine(r.rows, func(line auditlog.Line) {
		if line.ChangesValue() && rule.covers(line.Name) {
			rule.since[line.Name] = line.Writes()
		}
	})
}

func (rule *prefixRule) pick(r *reader, s *nameRecords) (*backend.Record, error) {
	change, _ := rule.then.Lookup(s.name)
	if change == Absent {
		return nil, nil
	}
	if earlier := s.findEarlier(func(p record.Stamp) bool { return p.Change == change }); earlier != nil {
		return earlier, nil
	}
	return rule.orCurrent(r, s, rule.to, &Failure{s.name, notKept("its value as of change %d is no longer kept", rule.to)})
}

func (rule *prefixRule) entry(report *RevertReport) auditlog.Entry {
	report.To = rule.to
	return auditlog.Entry{Action: "revert", Count: len(report.Names), To: rule.to}
}
