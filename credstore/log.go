package credstore

import (
	"cmp"
	"crypto/rand"
	"errors"
	"os"
	"os/user"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/alknet/vault/credstore/internal/auditlog"
)

// appendToLog adds entries to the log. It then stores the state row, with whatever the
// writer has changed in it, and with the log's new end. The row's tag thus authenticates
// the whole log.
func (w *writer) appendToLog(entries ...auditlog.Entry) (err error) {
	rows := make([]auditlog.Row, len(entries))
	for i, entry := range entries {
		entry.Time, entry.By = time.Now().UTC().Truncate(time.Second), writerName()
		if w.Format == format2 {
			entry.Nonce = make([]byte, 9)
			_, _ = rand.Read(entry.Nonce) // it never fails
		}
		if rows[i], err = w.head().Next(entry); err != nil {
			return err
		}
		w.AuditSeq, w.AuditHead = rows[i].Seq, rows[i].Hash
	}
	if err := w.out.Append(rows); err != nil {
		return err
	}
	row, err := w.keys.stateRow()
	if err != nil {
		return err
	}
	w.hasLogged = true
	return w.out.PutState(row)
}

// writerName returns the name that a new log entry gives for whoever made the change.
func writerName() string {
	const longest = 200
	name := os.Getenv("ALKNET_ACTOR")
	if name == "" {
		name = userAtHost()
	}
	return strings.ToValidUTF8(name[:min(len(name), longest)], "?")
}

var userAtHost = sync.OnceValue(func() string {
	name := strconv.Itoa(os.Getuid()) // a container's user often has no name
	if u, err := user.Current(); err == nil {
		name = cmp.Or(u.Username, name)
	}
	host, _ := os.Hostname()
	return name + "@" + cmp.Or(host, "unknown")
})

// hasEntry reports whether the log has an entry with this number and hash. It does not
// check the chain, so the answer is authentic only if something else has.
func (r *reader) hasEntry(entry auditlog.Head) (bool, error) {
	rows, err := r.rows.Entries([]int64{entry.Seq})
	return entry.Seq <= r.AuditSeq && len(rows) == 1 && rows[0].Head().Equal(entry), err
}

// readEntries returns those of the numbered entries that exist. It does not authenticate them.
func (r *reader) readEntries(seqs []int64) (map[int64]auditlog.Entry, error) {
	rows, err := r.rows.Entries(distinct(seqs))
	entries := make(map[int64]auditlog.Entry, len(rows))
	for _, row := range rows {
		entry, _ := row.Entry() // Verify names an entry that is damaged
		entry.Seq = row.Seq
		entries[row.Seq] = entry
	}
	return entries, err
}

// lastChange returns the last entry of the log that does not log a restore. A restore
// at the end of the log does not count, because it changed nothing that its backup had.
func (r *reader) lastChange() (auditlog.Head, error) {
	last := r.head()
	err := auditlog.WalkBack(r.ctx, r.rows, last, func(e auditlog.Entry, before auditlog.Head) (more bool, _ error) {
		if e.Action != auditlog.Restore {
			return false, nil
		}
		last = before
		return true, nil
	})
	if errors.Is(err, ErrAuthentication) {
		return last, nil // the chain is broken, so nothing earlier can be trusted
	}
	return last, err
}

// walkLog visits each entry after the given one. It does not stop at damage, but returns
// a failure for each break in the chain, and for each ErrAuthentication from visit.
func (r *reader) walkLog(after auditlog.Head, visit func(auditlog.Entry) error) ([]*Failure, error) {
	var fromVisit []error
	breaks, err := auditlog.Walk(r.ctx, r.rows, after, r.head(), func(entry auditlog.Entry) error {
		err := visit(entry)
		if errors.Is(err, ErrAuthentication) {
			fromVisit = append(fromVisit, err)
			return nil
		}
		return err
	})
	return unnamed(append(breaks, fromVisit...)...), err
}

// A logScan reads the log over several transactions, and remembers how far it has come.
// A write that needs the whole log can thus read most of it before it takes the lock.
type logScan struct {
	last   auditlog.Head
	damage []*Failure
}

// visitNewDespiteDamage visits the entries that have been added since the last call,
// even if the chain is broken.
func (scan *logScan) visitNewDespiteDamage(r *reader, visit func(auditlog.Entry) error) error {
	if scan.last.Equal(r.head()) {
		return nil
	}
	damage, err := r.walkLog(scan.last, visit)
	scan.last, scan.damage = r.head(), append(scan.damage, damage...)
	return err
}

// visitNew visits the entries that have been added since the last call. It fails if any
// entry that the scan has read so far is not authentic.
func (scan *logScan) visitNew(r *reader, visit func(auditlog.Entry) error) error {
	if err := scan.visitNewDespiteDamage(r, visit); err != nil {
		return err
	}
	return summary(scan.damage)
}
