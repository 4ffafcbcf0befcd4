package credstore

import (
	"context"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/credstore/internal/auditlog"
)

// Effect is what a change did to a name's value.
type Effect string

// The effects.
const (
	Added    Effect = "added"
	Replaced Effect = "replaced"
	Removed  Effect = "removed"
)

// ChangedName is a name whose value a change altered.
type ChangedName struct {
	Name   string `json:"name"`
	Effect Effect `json:"effect"`
}

// LoggedChange is an entry of the log, with the names whose values it altered.
type LoggedChange struct {
	AuditEntry
	// Names is in byte order.
	Names []ChangedName
}

// ChangesOptions are the settings of [Store.Changes].
type ChangesOptions struct {
	// Prefix leaves out other names, and the changes that touched only those.
	Prefix string
	// Limit is the most changes to return, or 0 for all.
	Limit int
	// Change, unless it is 0, asks for that change alone, even if it altered no value.
	Change int64
}

// Changes returns the changes that altered values, newest first. It reads the log
// from its end and only as far back as it must, and authenticates what it returns.
// It needs format 2.
func (s *Store) Changes(ctx context.Context, o ChangesOptions) (changes []LoggedChange, err error) {
	prefix := norm.NFC.String(o.Prefix)
	err = s.view(ctx, func(r *reader) error {
		changes = nil
		if err := r.requireFormat2(); err != nil {
			return err
		}
		if o.Change < 0 || o.Change > r.AuditSeq {
			return noChange(o.Change)
		}
		return auditlog.WalkBack(ctx, r.rows, r.head(), func(e auditlog.Entry, _ auditlog.Head) (more bool, err error) {
			if o.Change != 0 && e.Seq != o.Change {
				return true, nil
			}
			change, err := r.loggedChange(e, prefix)
			if o.Change != 0 || len(change.Names) > 0 {
				changes = append(changes, change)
			}
			return o.Change == 0 && e.Action != auditlog.Upgrade && (o.Limit <= 0 || len(changes) < o.Limit), err
		})
	})
	if err != nil {
		return nil, err
	}
	return changes, nil
}

func noChange(change int64) error { return notKept("there is no change %d", change) }

var effects = map[auditlog.Effect]Effect{auditlog.Added: Added, auditlog.Replaced: Replaced, auditlog.Removed: Removed}

func (r *reader) loggedChange(e auditlog.Entry, prefix string) (LoggedChange, error) {
	change := LoggedChange{AuditEntry: publicEntry(e)}
	if e.Action == auditlog.Upgrade { // it lists every name, and alters none
		return change, nil
	}
	err := e.EachLine(r.rows, func(line auditlog.Line) {
		if line.ChangesValue() && strings.HasPrefix(line.Name, prefix) {
			change.Names = append(change.Names, ChangedName{line.Name, effects[line.Effect]})
		}
	})
	sortNames(change.Names)
	return change, err
}

func sortNames(names []ChangedName) {
	slices.SortFunc(names, func(a, b ChangedName) int { return strings.Compare(a.Name, b.Name) })
}
