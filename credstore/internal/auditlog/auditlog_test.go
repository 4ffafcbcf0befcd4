package auditlog_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/damage"
	"github.com/alknet/vault/credstore/internal/record"
)

// A log is kept in memory, and has pages of two rows.
type log struct {
	*testing.T
	rows  []auditlog.Row
	parts []auditlog.Part
	head  auditlog.Head
}

func (l *log) Audit(after int64) (page []auditlog.Row, _ error) {
	for _, row := range l.rows {
		if row.Seq > after && len(page) < 2 {
			page = append(page, row)
		}
	}
	return page, nil
}

func (l *log) NextNames(seq, part int64) (*auditlog.Part, error) {
	for _, p := range l.parts {
		if p.Seq > seq || p.Seq == seq && p.Part > part {
			return &p, nil
		}
	}
	return nil, nil
}

func (l *log) AppendNames(p auditlog.Part) error {
	p.Body = bytes.Clone(p.Body)
	l.parts = append(l.parts, p)
	return nil
}

func (l *log) ok(err error) {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
}

func (l *log) add(e auditlog.Entry, lines ...auditlog.Line) {
	var list auditlog.List
	for _, line := range lines {
		l.ok(list.Add(l, l.head.Seq+1, line))
	}
	l.ok(list.End(l, l.head.Seq+1, &e))
	row, err := l.head.Next(e)
	l.ok(err)
	l.rows, l.head = append(l.rows, row), row.Head()
}

func line(effect auditlog.Effect, kept int, until int64) auditlog.Line {
	return auditlog.Line{Effect: effect, Earlier: auditlog.Earlier{Kept: kept, Until: until}, Name: "A"}
}

func (l *log) walk(visit func(auditlog.Entry) error) string {
	breaks, err := auditlog.Walk(l.Context(), l, auditlog.Head{}, l.head, visit)
	return fmt.Sprint(errors.Join(append(breaks, err)...))
}

// The expected bytes are spelled out from docs/formats.md.
func TestRowsAreAsTheFormatSays(t *testing.T) {
	l, lines := &log{T: t}, []auditlog.Line{line('+', 0, 0), line('~', 2, 7), {Effect: '=', Change: 5, Name: "with space"}}
	l.add(auditlog.Entry{Action: "init", Name: "x"})
	l.add(auditlog.Entry{Time: time.Unix(0, 0).UTC(), Action: "edit", Count: 2}, lines...)
	const first = `{"seq":1,"time":"0001-01-01T00:00:00Z","action":"init","name":"x"}`
	const second = `{"seq":2,"time":"1970-01-01T00:00:00Z","action":"edit","count":2,"names":"+0 A\n~2/7 A\n=0@5 with space\n"}`
	hash := sha256.Sum256([]byte(first))
	hash = sha256.Sum256(append(hash[:], second...))
	if string(l.rows[1].Body) != second || !l.head.Equal(auditlog.Head{Seq: 2, Hash: hash[:]}) {
		t.Errorf("got %s, with the head %x", l.rows[1].Body, l.head)
	}
	var got []auditlog.Line
	l.walk(func(e auditlog.Entry) error {
		return e.EachLine(l, func(line auditlog.Line) { got = append(got, line) })
	})
	if !slices.Equal(got, lines) {
		t.Errorf("read back %v", got)
	}
}

func TestEveryBreakIsNamed(t *testing.T) {
	for want, alter := range map[string]func(*log){
		"<nil>":                                  func(*log) {},
		"entry 2 failed authentication: it was":  func(l *log) { l.rows[1].Body = []byte(`{}`) },
		"entry 3 failed authentication: it is m": func(l *log) { l.rows = slices.Delete(l.rows, 2, 3) },
		"entry 5 failed authentication: it is m": func(l *log) { l.rows = l.rows[:4] },
		"does not cover it":                      func(l *log) { l.head = l.rows[3].Head() },
		"was rewritten":                          func(l *log) { l.head.Hash = l.rows[0].Hash },
		"its list of names is missing":           func(l *log) { l.parts = l.parts[1:] },
		"its list of names was altered":          func(l *log) { l.parts[1].Body[3]++ },
	} {
		l, lines := &log{T: t}, 0
		for i := range 5 {
			l.add(auditlog.Entry{}, slices.Repeat([]auditlog.Line{line('+', 0, 0)}, 1+i/4*59_999)...)
		}
		alter(l)
		got := l.walk(func(e auditlog.Entry) error { return e.EachLine(l, func(auditlog.Line) { lines++ }) })
		if !strings.Contains(got, want) || want == "<nil>" && lines != 60_004 {
			t.Errorf("got %s after %d lines, want %s", got, lines, want)
		}
	}
}

func stamped(numbers ...uint64) *record.Record {
	r := &record.Record{Name: "A"}
	for _, n := range numbers {
		r.Tag = binary.BigEndian.AppendUint64(r.Tag, n)
	}
	r.Tag = append(r.Tag, make([]byte, sha256.Size)...)
	return r
}

// faults holds tables that have these records against the log.
func (l *log) faults(records ...*record.Record) string {
	expected := auditlog.NewExpected(nil)
	l.walk(func(e auditlog.Entry) error { return expected.Apply(l, e) })
	var errs []error
	for _, r := range records {
		if r.Stamp().Until == 0 {
			errs = append(errs, expected.TickCurrent(r))
		} else {
			errs = append(errs, expected.TickEarlier(r))
		}
	}
	l.ok(expected.Missing(l.Context(), l, l.head, func(_ string, err error) { errs = append(errs, err) }))
	err := errors.Join(errs...)
	if err != nil && !errors.Is(err, damage.ErrAuthentication) {
		l.Errorf("%v is no damage", err)
	}
	return fmt.Sprint(err)
}

func TestTablesAreHeldAgainstTheLog(t *testing.T) {
	l := &log{T: t}
	l.add(auditlog.Entry{}, line('+', 0, 0))
	l.add(auditlog.Entry{}, line('~', 1, 2))
	l.add(auditlog.Entry{}, line('~', 2, 3))
	l.add(auditlog.Entry{Action: auditlog.Keep, Name: "1"})
	for want, records := range map[string][]*record.Record{
		"<nil>":                        {stamped(3), stamped(2, 3)},
		"so it was deleted":            {stamped(2, 3)},
		"it is from change 2":          {stamped(2), stamped(2, 3)},
		"an earlier value was deleted": {stamped(3)},
		"lacks the last earlier value": {stamped(3), stamped(1, 2)},
		"purged or pushed out":         {stamped(3), stamped(2, 3), stamped(1, 2)},
	} {
		if got := l.faults(records...); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	l.add(auditlog.Entry{}, line('-', 1, 5))
	if got := l.faults(stamped(3), stamped(3, 5)); !strings.Contains(got, "revived") {
		t.Errorf("got %s", got)
	}
}
