package credstore

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/alknet/vault/credstore/internal/auditlog"
)

// CopyOptions say what [Store.Copy] is to copy.
type CopyOptions struct {
	// From and To are two names, or two prefixes that end in "/".
	From, To string
	// Move removes each source, unless another source is copied to its name. A source's
	// earlier values stay under its old name.
	Move bool
	// Replace allows the copy to replace a value that differs.
	Replace bool
	// DryRun only reads, and reports what would be done.
	DryRun bool
}

// CopyReport is what [Store.Copy] did.
type CopyReport struct {
	// Sources is the number of values under From.
	Sources int
	// Names has each name that was added, replaced or removed, in byte order.
	Names []ChangedName
	// Grants names each grant that covers a target but not its source. Its readers have
	// thus gained a value that they could not read before.
	Grants []string
	// Change is the copy's number in the log, or 0 if nothing was written.
	Change int64
}

// Copy copies a value to another name, or all the values under a prefix to another prefix.
// It makes one change, or none if there is nothing to write. It reads all the sources
// before it writes, so the two prefixes may overlap. It works in either format.
//
// It changes nothing, and fails, if there is no source or if one does not open. Unless
// Replace is set, it fails with [ErrConflict] if a target holds a different value.
func (s *Store) Copy(ctx context.Context, o CopyOptions) (CopyReport, error) {
	o, err := o.normal()
	if err != nil {
		return CopyReport{}, err
	}
	var job copier
	err = s.editTx(ctx, editMode(o.DryRun), func(e *editor) error {
		job = copier{CopyOptions: o, editor: e}
		return job.run()
	})
	if err != nil {
		return CopyReport{}, err
	}
	return job.report, nil
}

// normal checks the options, and returns them with the names spelled as a store holds them.
func (o CopyOptions) normal() (_ CopyOptions, err error) {
	if o.From, err = NormalizeName(o.From); err != nil {
		return o, err
	}
	if o.To, err = NormalizeName(o.To); err != nil {
		return o, err
	}
	switch {
	case isPrefix(o.From) != isPrefix(o.To):
		return o, fmt.Errorf(`%w: give two names, or two prefixes that both end in "/"`, ErrInvalidName)
	case o.From == o.To:
		return o, fmt.Errorf("%w: the source and the target are the same", ErrInvalidName)
	}
	return o, nil
}

func isPrefix(name string) bool { return strings.HasSuffix(name, "/") }

// A copier is one attempt at a copy.
type copier struct {
	CopyOptions
	editor *editor

	report  CopyReport
	refused []*Failure
}

// A copyStep is what the copy does to one name.
type copyStep struct {
	name string
	// source has the value that the name is to get. It is nil if the name is to be removed.
	source *Credential
	// isMovedAway says that the name's own value is being moved to another name.
	isMovedAway bool
	// isUnused says that the name has no records, which saves looking for them.
	isUnused bool
}

func (job *copier) run() error {
	sources, err := job.readSources()
	defer sources.Wipe()
	if err != nil {
		return err
	}
	job.report.Sources = len(sources)
	steps, err := job.plan(sources)
	if err != nil {
		return err
	}
	query := nameQuery{names: make([]string, len(steps)), lookUp: withEnvelopes, isUnused: func(i int) bool { return steps[i].isUnused }}
	for i, step := range steps {
		query.names[i] = step.name
	}
	if err := job.editor.editEach(query, func(i int, n *nameRecords) error { return job.take(steps[i], n) }); err != nil {
		return err
	}
	slices.Sort(job.report.Grants)
	if len(job.refused) > 0 || len(job.report.Names) == 0 {
		return summary(job.refused)
	}
	err = job.editor.endChange(job.entry())
	job.report.Change = job.editor.lastChangeNumber()
	return err
}

// readSources returns the values to copy, for the caller to wipe even after an error. It
// decrypts each page in another goroutine while it reads the next one.
func (job *copier) readSources() (Credentials, error) {
	var opened openedValues
	var opening sync.WaitGroup
	first, end := job.From, justAfter(job.From)
	if isPrefix(job.From) {
		end = strings.TrimSuffix(job.From, "/") + "0" // "0" is the character after "/"
	}
	for {
		page, err := job.editor.rows.Between(first, end)
		opening.Wait()
		if err != nil {
			return opened.values, err
		}
		if len(page) == 0 {
			break
		}
		first = justAfter(page[len(page)-1].Name)
		opening.Go(func() { opened.add(job.editor.keys, page) })
	}
	if len(opened.values) == 0 {
		return nil, &Failure{job.From, ErrNotFound}
	}
	return opened.values, summary(opened.failures)
}

// justAfter returns a text that sorts after a name, and before every later name. That
// holds because no name has a control character.
func justAfter(name string) string { return name + "\x01" }

// plan returns one step for each name that may change, in the order of the names.
func (job *copier) plan(sources Credentials) ([]copyStep, error) {
	used, err := job.usedTargets()
	if err != nil {
		return nil, err
	}
	steps := make([]copyStep, len(sources))
	for i, source := range sources {
		target := job.To + source.Name[len(job.From):]
		if !isName(target) {
			return nil, &Failure{source.Name, fmt.Errorf("%w: its new name would be longer than %d bytes", ErrInvalidName, maxNameSize)}
		}
		steps[i] = copyStep{name: target, source: &sources[i], isUnused: !used[target]}
	}
	slices.SortFunc(steps, compareSteps)
	if !job.Move {
		return steps, nil
	}
	for _, source := range sources {
		removal := copyStep{name: source.Name, isMovedAway: true}
		if i, isTarget := slices.BinarySearchFunc(steps[:len(sources)], removal, compareSteps); isTarget {
			steps[i].isMovedAway = true
		} else {
			steps = append(steps, removal)
		}
	}
	slices.SortFunc(steps, compareSteps)
	return steps, nil
}

func compareSteps(a, b copyStep) int { return strings.Compare(a.name, b.name) }

// usedTargets returns the targets that may have a current or an earlier value.
func (job *copier) usedTargets() (map[string]bool, error) {
	used := map[string]bool{job.To: true}
	if !isPrefix(job.To) {
		return used, nil
	}
	for _, table := range job.editor.tables() {
		names, err := job.editor.rows.Read(table).Names(job.To)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			used[name] = true
		}
	}
	return used, nil
}

func (job *copier) take(step copyStep, n *nameRecords) error {
	if step.source == nil {
		job.report.Names = append(job.report.Names, ChangedName{n.name, Removed})
		return job.editor.remove(n)
	}
	// A value that is moved to another name is not lost, so replacing it is no conflict.
	effect, refusal := effectOfWriting(job.editor.keys, n, step.source.Value, job.Replace || step.isMovedAway)
	if refusal != nil {
		job.refused = append(job.refused, refusal)
	}
	if effect == noEffect {
		return nil
	}
	job.noteGrantsThatGain(step.source.Name, n.name)
	job.report.Names = append(job.report.Names, ChangedName{n.name, effect})
	return job.editor.put(n, step.source.Value)
}

func (job *copier) noteGrantsThatGain(source, target string) {
	for _, g := range job.editor.Grants {
		if g.covers(target) && !g.covers(source) && !slices.Contains(job.report.Grants, g.Name) {
			job.report.Grants = append(job.report.Grants, g.Name)
		}
	}
}

func (job *copier) entry() auditlog.Entry {
	entry := auditlog.Entry{Action: "cp", Count: job.report.Sources, Detail: job.From + " to " + job.To}
	if job.Move {
		entry.Action = "mv"
	}
	return entry
}
