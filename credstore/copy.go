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

// CopyOptions say what [Store.Copy] is to copy.
type CopyOptions struct {
	// From and To are two names, or two prefixes that end in "/".
	From, To string
	// Move removes each source, unless another one takes its place. Its earlier
	// values stay under its old name.
	Move bool
	// Replace lets a value that differs be replaced.
	Replace bool
	// DryRun only reads, and reports what would be done.
	DryRun bool
}

// CopyReport is what [Store.Copy] did.
type CopyReport struct {
	// Sources is the number of values under From.
	Sources int
	// Names are those whose value is now another, in byte order.
	Names []ChangedName
	// Grants names those that gain a value whose source they do not cover.
	Grants []string
	// Change is the copy's number in the log, or 0 if nothing was written.
	Change int64
}

// Copy gives a value, or all those under a prefix, new names. That is one change, or
// none if there is nothing to write. All sources are read first, so the prefixes may
// overlap. It fails if there is no source or one does not open, and, as [Store.Import]
// does, with [ErrConflict]. It works in either format.
func (s *Store) Copy(ctx context.Context, o CopyOptions) (CopyReport, error) {
	o, err := o.normal()
	if err != nil {
		return CopyReport{}, err
	}
	var job copier
	if o.DryRun {
		err = s.view(ctx, func(r *reader) error {
			job = copier{CopyOptions: o, reader: r}
			return job.run()
		})
	} else {
		err = s.edit(ctx, func(e *editor) error {
			job = copier{CopyOptions: o, reader: e.reader, editor: e}
			if err := job.run(); err != nil || len(job.report.Names) == 0 {
				return err
			}
			job.report.Change = e.seq()
			return e.log(job.entry())
		})
	}
	if err != nil {
		return CopyReport{}, err
	}
	return job.report, nil
}

func (o CopyOptions) normal() (_ CopyOptions, err error) {
	if o.From, err = NormalizeName(o.From); err != nil {
		return o, err
	}
	if o.To, err = NormalizeName(o.To); err != nil {
		return o, err
	}
	switch {
	case isGroup(o.From) != isGroup(o.To):
		return o, fmt.Errorf(`%w: give two names, or two prefixes that both end in "/"`, ErrInvalidName)
	case o.From == o.To:
		return o, fmt.Errorf("%w: the source and the target are the same", ErrInvalidName)
	}
	return o, nil
}

func isGroup(name string) bool { return strings.HasSuffix(name, "/") }

type copier struct {
	CopyOptions
	reader *reader
	editor *editor // nil for a dry run

	sources  Credentials // sorted
	admitted importer
	report   CopyReport
}

func (job *copier) run() error {
	defer func() { job.sources.Wipe() }()
	if err := job.readSources(); err != nil {
		return err
	}
	names, err := job.touched()
	if err != nil {
		return err
	}
	for page := range slices.Chunk(names, backend.PageRows) {
		if err := job.visitPage(page); err != nil {
			return err
		}
	}
	slices.Sort(job.report.Grants)
	return summary(job.admitted.refused)
}

func (job *copier) readSources() (err error) {
	names := []string{job.From}
	if isGroup(job.From) {
		if names, err = job.reader.rows.Names(job.From); err != nil {
			return err
		}
	}
	job.sources, err = job.reader.keys.openAll(job.reader.rows, names, func() {})
	job.report.Sources = len(job.sources)
	if err == nil && len(job.sources) == 0 {
		return &Failure{job.From, ErrNotFound}
	}
	return err
}

// touched returns the names that may change, sorted and once each.
func (job *copier) touched() (names []string, err error) {
	for _, source := range job.sources {
		target := job.To + source.Name[len(job.From):]
		if !isName(target) {
			return nil, &Failure{source.Name, fmt.Errorf("%w: its new one would be longer than %d bytes, or is damaged", ErrInvalidName, maxNameSize)}
		}
		names = append(names, target)
		if job.Move {
			names = append(names, source.Name)
		}
	}
	return distinct(names), nil
}

func (job *copier) visitPage(names []string) error {
	if err := job.reader.ctx.Err(); err != nil {
		return err
	}
	found, err := job.reader.readNames(names, whole)
	if err != nil {
		return err
	}
	for i := range found {
		if err := job.visit(&found[i]); err != nil {
			return err
		}
	}
	if job.editor == nil {
		return nil
	}
	return job.editor.flush()
}

func (job *copier) visit(s *nameRecords) error {
	source, isTarget := job.sourceOf(s.name)
	if !isTarget {
		return job.change(s, Removed, secret.Bytes{})
	}
	// A value that is moving on is not lost, and so is no conflict.
	_, isSource := job.source(s.name)
	job.admitted.replace = job.Replace || job.Move && isSource
	if !job.admitted.admit(job.reader.keys, s, source.Value) {
		return nil
	}
	job.noteGrants(source.Name, s.name)
	if s.current == nil {
		return job.change(s, Added, source.Value)
	}
	return job.change(s, Replaced, source.Value)
}

func (job *copier) source(name string) (Credential, bool) {
	i, found := slices.BinarySearchFunc(job.sources, name, func(c Credential, name string) int { return strings.Compare(c.Name, name) })
	if !found {
		return Credential{}, false
	}
	return job.sources[i], true
}

func (job *copier) sourceOf(target string) (Credential, bool) {
	rest, found := strings.CutPrefix(target, job.To)
	if !found {
		return Credential{}, false
	}
	return job.source(job.From + rest)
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
