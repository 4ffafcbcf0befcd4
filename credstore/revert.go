package credstore

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/record"
	"github.com/alknet/vault/secret"
)

// Previous stands in the place of a change's number, and asks [Store.Revert] for the last
// value before the current one.
const Previous int64 = 0

// Revert gives a name the value that it had as of a change, or its [Previous] value. That
// is a new change, so it can be undone in turn. It also brings a removed name back.
//
// It returns the change that it went back to. If that value is no longer kept, the error
// is [ErrNotFound].
func (s *Store) Revert(ctx context.Context, name string, to int64) (restored int64, err error) {
	if name, err = NormalizeName(name); err != nil {
		return 0, err
	}
	report, err := s.RevertWith(ctx, RevertOptions{Name: name, To: to})
	return report.To, err
}

// RevertChange undoes one whole change, such as an import, by making a new change. It
// returns the number of names. It undoes all of the change or none of it: the error is
// [ErrChanged] if one of the names has changed since, and [ErrNotFound] if one of the old
// values is no longer kept.
func (s *Store) RevertChange(ctx context.Context, change int64) (count int, err error) {
	report, err := s.revert(ctx, forReal, func() revertRule { return &changeRule{change: change} })
	return len(report.Names), err
}

// RevertOptions say what [Store.RevertWith] is to revert. Set one of these:
//
//   - Name, and optionally To, to revert one name as [Store.Revert] does.
//   - Change, to undo one change as [Store.RevertChange] does.
//   - Prefix and To, to make every name under the prefix as it was at that change. With
//     an empty Prefix, that is every name in the store.
type RevertOptions struct {
	Name   string
	Change int64
	Prefix string
	// To is the change to go back to. With a Name it may also be [Previous].
	To int64
	// DryRun only reads, and reports what would be done.
	DryRun bool
}

// RevertReport is what [Store.RevertWith] did.
type RevertReport struct {
	// Names has each name that was added, replaced or removed, in byte order.
	Names []ChangedName
	// To is the change that the revert went back to, or 0 if it undid a change.
	To int64
}

// RevertWith reverts a name, a change or a prefix, as [RevertOptions] describes.
//
// For a prefix it makes one new change, or none if every name is already as it was. It
// changes nothing, and fails with [ErrNotFound], if one of the old values is no longer
// kept, if the change is from before the store's upgrade, or if no name has ever had
// the prefix.
func (s *Store) RevertWith(ctx context.Context, o RevertOptions) (RevertReport, error) {
	mode := editMode(o.DryRun)
	switch {
	case o.Name != "" && o.Change == 0 && o.Prefix == "":
		name, err := NormalizeName(o.Name)
		if err != nil {
			return RevertReport{}, err
		}
		return s.revert(ctx, mode, func() revertRule { return &nameRule{name: name, to: o.To} })
	case o.Change != 0 && o.Name+o.Prefix == "" && o.To == 0:
		return s.revert(ctx, mode, func() revertRule { return &changeRule{change: o.Change} })
	case o.To != 0 && o.Name == "" && o.Change == 0:
		return s.revert(ctx, mode, func() revertRule { return newPrefixRule(o.Prefix, o.To) })
	}
	return RevertReport{}, errors.New("the options must give a name, or a change, or a prefix with the change to go back to")
}

// A revertRule has what differs between the three kinds of revert.
type revertRule interface {
	// names returns the names to revert. It is called again under the writers' lock, and
	// then reads only the log entries that are new.
	names(*reader) ([]string, error)
	// pick returns the record whose value a name is to get, or nil to remove the name.
	pick(*reader, *nameRecords) (*backend.Record, error)
	// entry returns what to log for a revert that changed so many names.
	entry(count int) auditlog.Entry
}

func (s *Store) revert(ctx context.Context, mode editMode, newRule func() revertRule) (RevertReport, error) {
	// The rule reads the log before the edit begins, so that other writers do not wait for that.
	var rule revertRule
	err := s.readTx(ctx, compareEnd, func(r *reader) error {
		if err := r.requireFormat2(); err != nil {
			return err
		}
		rule = newRule()
		_, err := rule.names(r)
		return err
	})
	if err != nil {
		return RevertReport{}, err
	}
	var job reverter
	err = s.editTx(ctx, mode, func(e *editor) error {
		job = reverter{editor: e, rule: rule}
		return job.run()
	})
	if err != nil {
		return RevertReport{}, err
	}
	return job.report, nil
}

// A reverter is one attempt at a revert.
type reverter struct {
	editor *editor
	rule   revertRule
	report RevertReport
}

// isOneName reports whether a single name is being reverted. As with Set, that is logged
// even if the name has the value already.
func (job *reverter) isOneName() bool {
	_, isOneName := job.rule.(*nameRule)
	return isOneName
}

func (job *reverter) run() error {
	names, err := job.rule.names(job.editor.reader)
	if err != nil {
		return err
	}
	if err := job.editor.editPages(nameQuery{names: names, lookUp: withEnvelopes, pageSize: smallPage}, job.revertPage); err != nil {
		return err
	}
	entry := job.rule.entry(len(job.report.Names))
	job.report.To = entry.To
	if len(job.report.Names) == 0 && !job.isOneName() {
		return nil
	}
	return job.editor.endChange(entry)
}

// revertPage picks the old values of a whole page first, so that one query can read them.
func (job *reverter) revertPage(_ int, page []nameRecords) (err error) {
	picked := make([]*backend.Record, len(page))
	for i := range page {
		if picked[i], err = job.rule.pick(job.editor.reader, &page[i]); err != nil {
			return err
		}
	}
	if err := job.editor.loadEarlier(picked...); err != nil {
		return err
	}
	for i := range page {
		if err := job.revertName(&page[i], picked[i]); err != nil {
			return err
		}
	}
	return nil
}

func (job *reverter) revertName(n *nameRecords, picked *backend.Record) error {
	if picked == nil {
		job.report.Names = append(job.report.Names, ChangedName{n.name, Removed})
		return job.editor.remove(n)
	}
	value, err := n.open(job.editor.keys, picked)
	if err != nil {
		return err
	}
	defer value.Wipe()
	return job.putBack(n, value)
}

func (job *reverter) putBack(n *nameRecords, value secret.Bytes) error {
	effect, _ := effectOfWriting(job.editor.keys, n, value, true) // it refuses nothing that may be replaced
	if effect != noEffect {
		job.report.Names = append(job.report.Names, ChangedName{n.name, effect})
	} else if !job.isOneName() {
		return nil
	}
	return job.editor.put(n, value)
}

// pastReverts lets a revert be run twice. If a name's history is full, the first run
// pushes out the very value that it went back to. The second run then finds that value
// missing, but can see that the current one is its copy.
type pastReverts struct {
	// wentBackTo has, by a change's number, the change that it reverted to, or else 0.
	wentBackTo map[int64]int64
}

// currentIfRevertedTo returns a name's current record if a revert to this change wrote
// it. Otherwise it returns the given error.
func (p *pastReverts) currentIfRevertedTo(r *reader, n *nameRecords, to int64, otherwise error) (*backend.Record, error) {
	if n.current == nil {
		return nil, otherwise
	}
	change := n.current.Stamp().Change
	if _, known := p.wentBackTo[change]; !known {
		entries, err := r.readEntries([]int64{change})
		if err != nil {
			return nil, err
		}
		if p.wentBackTo == nil {
			p.wentBackTo = map[int64]int64{}
		}
		p.wentBackTo[change] = entries[change].To
	}
	if p.wentBackTo[change] != to {
		return nil, otherwise
	}
	return n.current, nil
}

// A nameRule reverts one name.
type nameRule struct {
	pastReverts
	name string
	// to is what the caller asked for, which may be Previous. restored is the change that it means.
	to, restored int64
}

func (rule *nameRule) names(*reader) ([]string, error) { return []string{rule.name}, nil }

func (rule *nameRule) pick(r *reader, n *nameRecords) (*backend.Record, error) {
	if rule.to == Previous {
		if n.previous() == nil {
			return nil, &Failure{n.name, notFoundf("no earlier value is kept")}
		}
		rule.restored = n.previous().Stamp().Change
		return n.previous(), nil
	}
	rule.restored = rule.to
	picked, err := n.asOf(rule.to, r.AuditSeq)
	if err != nil {
		return rule.currentIfRevertedTo(r, n, rule.to, err)
	}
	return picked, nil
}

func (rule *nameRule) entry(int) auditlog.Entry {
	return auditlog.Entry{Action: "revert", Name: rule.name, To: rule.restored}
}

// A changeRule undoes one change.
type changeRule struct {
	change int64

	scan logScan
	// effects has what the change did to each of its names. It is nil until the scan begins.
	effects map[string]auditlog.Effect
	// conflicts has the names that a later change has altered too.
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
		if len(before) > 0 { // nothing comes before the first change
			rule.scan.last = before[0].Head()
		}
	}
	err := rule.scan.visitNew(r, func(entry auditlog.Entry) error {
		return entry.EachLine(r.rows, func(line auditlog.Line) { rule.note(entry, line) })
	})
	if err != nil {
		return nil, err
	}
	if len(rule.effects) == 0 && len(rule.conflicts) == 0 {
		return nil, fmt.Errorf("change %d cannot be undone: it altered no value, or is from before the upgrade", rule.change)
	}
	return slices.Sorted(maps.Keys(rule.effects)), summary(rule.conflicts)
}

func (rule *changeRule) note(entry auditlog.Entry, line auditlog.Line) {
	_, isOurs := rule.effects[line.Name]
	switch {
	case !line.ChangesValue() || entry.Action == auditlog.Upgrade:
	case entry.Seq == rule.change:
		rule.effects[line.Name] = line.Effect
	case isOurs:
		delete(rule.effects, line.Name) // so that each name is reported once
		rule.conflicts = append(rule.conflicts, &Failure{line.Name, fmt.Errorf("%w since, by change %d (%s)", ErrChanged, entry.Seq, entry.Action)})
	}
}

func (rule *changeRule) pick(_ *reader, n *nameRecords) (*backend.Record, error) {
	if rule.effects[n.name] == auditlog.Added {
		return nil, nil
	}
	before := n.findEarlier(func(s record.Stamp) bool { return s.Until == rule.change })
	if before == nil {
		return nil, &Failure{n.name, notFoundf("its value from before change %d is not kept", rule.change)}
	}
	return before, nil
}

func (rule *changeRule) entry(count int) auditlog.Entry {
	return auditlog.Entry{Action: "revert", Count: count}
}

// A prefixRule makes every name under a prefix as it was at a change.
type prefixRule struct {
	pastReverts
	prefix string
	to     int64

	scan logScan
	// then is what the log says that the names were at that change.
	then *auditlog.Expected
	// changedSince has the names that later changes altered, and whether each has a value now.
	changedSince map[string]bool
	hasAnyName   bool
	// upgrade is the change that moved the store to format 2, or 0.
	upgrade int64
}

func newPrefixRule(prefix string, to int64) *prefixRule {
	rule := &prefixRule{prefix: norm.NFC.String(prefix), to: to, changedSince: map[string]bool{}}
	rule.then = auditlog.NewExpected(rule.covers)
	return rule
}

// covers reports whether a name from the log is under the prefix, and notes that one was.
func (rule *prefixRule) covers(name string) bool {
	covered := strings.HasPrefix(name, rule.prefix)
	rule.hasAnyName = rule.hasAnyName || covered
	return covered
}

func (rule *prefixRule) names(r *reader) (names []string, err error) {
	if rule.to < 1 || rule.to > r.AuditSeq {
		return nil, noChange(rule.to)
	}
	err = rule.scan.visitNew(r, func(entry auditlog.Entry) error { return rule.note(r, entry) })
	switch {
	case err != nil:
		return nil, err
	case rule.to < rule.upgrade:
		return nil, notFoundf("the store has no values from before its upgrade, which was change %d", rule.upgrade)
	case !rule.hasAnyName:
		return nil, notFoundf("no name has ever started with %q", rule.prefix)
	}
	for name, hasValueNow := range rule.changedSince {
		if changeThen, _ := rule.then.Lookup(name); hasValueNow || changeThen != Absent {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names, nil
}

func (rule *prefixRule) note(r *reader, entry auditlog.Entry) error {
	if entry.Action == auditlog.Upgrade {
		rule.upgrade = entry.Seq
	}
	if entry.Seq <= rule.to {
		return rule.then.Apply(r.rows, entry)
	}
	return entry.EachLine(r.rows, func(line auditlog.Line) {
		if line.ChangesValue() && rule.covers(line.Name) {
			rule.changedSince[line.Name] = line.Writes()
		}
	})
}

func (rule *prefixRule) pick(r *reader, n *nameRecords) (*backend.Record, error) {
	change, _ := rule.then.Lookup(n.name)
	if change == Absent {
		return nil, nil
	}
	if earlier := n.findEarlier(func(s record.Stamp) bool { return s.Change == change }); earlier != nil {
		return earlier, nil
	}
	notKept := &Failure{n.name, notFoundf("its value as of change %d is no longer kept", rule.to)}
	return rule.currentIfRevertedTo(r, n, rule.to, notKept)
}

func (rule *prefixRule) entry(count int) auditlog.Entry {
	return auditlog.Entry{Action: "revert", Count: count, To: rule.to}
}
