package credstore

import (
	"context"
	"fmt"
	"strings"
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
