package credstore

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// A copier carries out one copy, in one transaction.
type copier struct {
	CopyOptions
	reader *reader
	editor *editor // nil for a dry run

	admitted importer
	report   CopyReport
}

// A copyStep is one name that may change.
type copyStep struct {
	name     string
	source   *Credential // whose value it is to have, or nil for none
	movesOn  bool        // its own value goes to another name
	isUnused bool        // it has no records, so there are none to look up
}

func (job *copier) run() error {
	sources, err := job.readSources()
	defer sources.Wipe()
	if err != nil {
		return err
	}
	steps, err := job.plan(sources)
	if err != nil {
		return err
	}
	job.report.Sources = len(sources)
	for page := range slices.Chunk(steps, backend.PageRows) {
		if err := job.takePage(page); err != nil {
			return err
		}
	}
	slices.Sort(job.report.Grants)
	return summary(job.admitted.refused)
}

// readSources opens each page while it reads the next. Wipe them even after an error.
func (job *copier) readSources() (Credentials, error) {
	var opened openedValues
	var opening sync.WaitGroup
	first, end := job.From, following(job.From)
	if isGroup(job.From) {
		end = strings.TrimSuffix(job.From, "/") + "0" // which follows "/"
	}
	for {
		page, err := job.reader.rows.Between(first, end)
		opening.Wait()
		if err != nil {
			return opened.values, err
		}
		if len(page) == 0 {
			break
		}
		first = following(page[len(page)-1].Name)
		opening.Go(func() { opened.add(job.reader.keys, page) })
	}
	if len(opened.values) == 0 {
		return nil, &Failure{job.From, ErrNotFound}
	}
	return opened.values, summary(opened.failures)
}

// following returns the first text after a name, which has no control character.
func following(name string) string { return name + "\x01" }

// plan has one step for each name, in order.
func (job *copier) plan(sources Credentials) ([]copyStep, error) {
	used, err := job.usedTargets()
	if err != nil {
		return nil, err
	}
	steps := make([]copyStep, len(sources))
	for i, source := range sources {
		target := job.To + source.Name[len(job.From):]
		if !isName(target) {
			return nil, &Failure{source.Name, fmt.Errorf("%w: its new one would be longer than %d bytes", ErrInvalidName, maxNameSize)}
		}
		steps[i] = copyStep{name: target, source: &sources[i], isUnused: !used[target]}
	}
	slices.SortFunc(steps, compareSteps)
	if !job.Move {
		return steps, nil
	}
	for _, source := range sources {
		leaving := copyStep{name: source.Name, movesOn: true}
		if i, isTarget := slices.BinarySearchFunc(steps[:len(sources)], leaving, compareSteps); isTarget {
			steps[i].movesOn = true
		} else {
			steps = append(steps, leaving)
		}
	}
	slices.SortFunc(steps, compareSteps)
	return steps, nil
}

func compareSteps(a, b copyStep) int { return strings.Compare(a.name, b.name) }

// usedTargets returns the targets that may have a current or an earlier value.
func (job *copier) usedTargets() (map[string]bool, error) {
	used := map[string]bool{job.To: true}
	if !isGroup(job.To) {
		return used, nil
	}
	for _, table := range job.reader.tables() {
		names, err := job.reader.rows.Read(table).Names(job.To)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			used[name] = true
		}
	}
	return used, nil
}

func (job *copier) takePage(steps []copyStep) error {
	var used []string
	for _, step := range steps {
		if !step.isUnused {
			used = append(used, step.name)
		}
	}
	found, err := job.reader.readNames(used, whole)
	if err := cmp.Or(err, job.reader.ctx.Err()); err != nil {
		return err
	}
	for _, step := range steps {
		s := nameRecords{name: step.name}
		if !step.isUnused {
			s, found = found[0], found[1:]
		}
		if err := job.take(step, &s); err != nil {
			return err
		}
	}
	if job.editor == nil {
		return nil
	}
	return job.editor.flush()
}

func (job *copier) take(step copyStep, s *nameRecords) error {
	if step.source == nil {
		return job.change(s, Removed, secret.Bytes{})
	}
	// A value that moves on is not lost, and so is no conflict.
	job.admitted.replace = job.Replace || step.movesOn
	if !job.admitted.admit(job.reader.keys, s, step.source.Value) {
		return nil
	}
	job.noteGrants(step.source.Name, s.name)
	if s.current == nil {
		return job.change(s, Added, step.source.Value)
	}
	return job.change(s, Replaced, step.source.Value)
}

func (job *copier) noteGrants(source, target string) {
	for _, g := range job.reader.Grants {
		if g.covers(target) && !g.covers(source) && !slices.Contains(job.report.Grants, g.Name) {
			job.report.Grants = append(job.report.Grants, g.Name)
		}
	}
}

func (job *copier) change(s *nameRecords, effect Effect, value secret.Bytes) error {
	job.report.Names = append(job.report.Names, ChangedName{s.name, effect})
	switch {
	case job.editor == nil:
		return nil
	case effect == Removed:
		return job.editor.remove(s)
	}
	return job.editor.put(s, value)
}

func (job *copier) entry() auditlog.Entry {
	entry := auditlog.Entry{Action: "cp", Count: job.report.Sources, Detail: job.From + " to " + job.To}
	if job.Move {
		entry.Action = "mv"
	}
	return entry
}
