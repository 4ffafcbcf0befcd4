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

// These are the effects.
const (
	Added    Effect = "added"
	Replaced Effect = "replaced"
	Removed  Effect = "removed"

	noEffect Effect = ""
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
	// Prefix leaves out the names that do not start with it, and the changes that
	// altered only such names.
	Prefix string
	// Limit is the most changes to return, or 0 for all.
	Limit int
	// Change, unless it is 0, asks for that change alone, even if it altered no value.
	Change int64
}

// Changes returns the changes that altered values, newest first. It reads the log from its
// end, and only as far back as it must. What it returns is authentic. It needs format 2.
func (s *Store) Changes(ctx context.Context, o ChangesOptions) (changes []LoggedChange, err error) {
	prefix := norm.NFC.String(o.Prefix)
	err = s.readTx(ctx, compareEnd, func(r *reader) error {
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
			hasEnough := o.Change != 0 || o.Limit > 0 && len(changes) >= o.Limit
			// The entries before an upgrade list no names.
			return !hasEnough && e.Action != auditlog.Upgrade, err
		})
	})
	if err != nil {
		return nil, err
	}
	return changes, nil
}

func noChange(change int64) error { return notFoundf("there is no change %d", change) }

var effects = map[auditlog.Effect]Effect{auditlog.Added: Added, auditlog.Replaced: Replaced, auditlog.Removed: Removed}

// loggedChange returns an entry with those of its altered names that start with prefix.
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
	slices.SortFunc(change.Names, func(a, b ChangedName) int { return strings.Compare(a.Name, b.Name) })
	return change, err
}
