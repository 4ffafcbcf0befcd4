package credstore_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore/internal/backend"
)

// A rowCheck tries some of a backend's methods on empty tables of format 2.
type rowCheck struct {
	place
	backend.Writer
}

func TestRows(t *testing.T) {
	conform(t, func(p place) {
		db, undo := backend.Unwrap(p.connect()), errors.New("undo")
		p.ok(db.Create(p.ctx, func(w backend.Writer, _ bool) error {
			c := rowCheck{p, w}
			c.same("earlier values in format 1", must(w.HasEarlier()), false)
			return w.PutState(backend.State{Body: []byte("body"), Tag: []byte("tag")})
		}))
		p.ok(db.ReadTx(p.ctx, func(r backend.Reader) error {
			rowCheck{place: p}.same("a view in format 1", len(must(r.View("web"))), 0)
			return nil
		}))
		p.ok(db.WriteTx(p.ctx, func(w backend.Writer) error { return w.ResetFormat2(true) }))
		for name, check := range map[string]func(rowCheck){
			"prefixes": rowCheck.prefixes, "records": rowCheck.records, "swaps": rowCheck.swaps, "keys": rowCheck.keys,
			"log": rowCheck.log, "views": rowCheck.views, "reset": rowCheck.reset,
		} {
			p.Run(name, func(t *testing.T) {
				p := place{t, p.ctx, p.location}
				p.is(db.WriteTx(p.ctx, func(w backend.Writer) error {
					check(rowCheck{p, w})
					return undo
				}), undo)
			})
		}
	})
}

// same compares two values as they print.
func (c rowCheck) same(what string, got, want any) {
	c.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		c.Errorf("%s: got %.300s, want %.300s", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}

func plainRow(name, content string, generation, version int64) backend.Record {
	key := backend.Key{Generation: generation, Version: version}
	return backend.Record{Name: name, Key: key, Tag: []byte("tag " + content), Envelope: []byte("envelope " + content)}
}

func rowNames(records []backend.Record) (names []string) {
	for _, r := range records {
		names = append(names, r.Name)
	}
	return names
}

// withoutIDs leaves out what the database has chosen.
func withoutIDs(records []backend.Record) []backend.Record {
	for i := range records {
		records[i].ID = 0
	}
	return records
}

func (c rowCheck) prefixes() {
	names := []string{
		"app", "app/KEY", "app/key", "App/KEY", "otherapp/KEY", "app.KEY", "app0", "a_p/KEY", "a%/KEY", `a\p/KEY`, "a*/KEY", "a'/KEY", "app /KEY",
		"caf\u00e9/KEY", "cafe\u0301/KEY", "CAF\u00c9/KEY", "caf\uffff", "caf\U0010ffff", "10", "9", "1e1",
	}
	var records []backend.Record
	for _, name := range names {
		records = append(records, plainRow(name, "", 1, 2))
	}
	c.ok(c.Put(records))
	c.ok(c.Write(backend.Earlier).Put(slices.Concat(records, records)))
	slices.Sort(names)
	for _, prefix := range append([]string{"", "app/", "App", "a_", "a%", "%", "_", `a\`, "a*", "KEY", "caf", "cafe", "caf\u00e9"}, names...) {
		want := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !strings.HasPrefix(name, prefix) })
		state, withState, err := c.StateAndNames(prefix)
		c.ok(err)
		c.same("the state", string(state.Body)+" "+string(state.Tag), "body tag")
		c.same("StateAndNames "+prefix, withState, want)
		c.same("Names "+prefix, must(c.Names(prefix)), want)
		c.same("earlier Names "+prefix, must(c.Read(backend.Earlier).Names(prefix)), want)
	}
	for i, name := range names {
		end := min(i+3, len(names)-1)
		c.same("Between "+name, rowNames(must(c.Between(name, names[end]))), names[i:end])
		c.same("Lookup "+name, rowNames(must(c.Lookup([]string{name, "absent", "\xff", "app\x00"}))), names[i:i+1])
	}
}

func (c rowCheck) records() {
	c.same("LastID of none", must(c.LastID()), int64(backend.Start))
	first, second, other := plainRow("a", "first", 1, 2), plainRow("a", "second", 3, 4), plainRow("b", "other", 5, 6)
	for table, want := range map[backend.Table][]backend.Record{backend.Current: {second, other}, backend.Earlier: {first, other, second}} {
		w := c.Write(table)
		c.ok(w.Put([]backend.Record{first, other}))
		c.ok(w.Put([]backend.Record{second}))
		all := must(w.Records(backend.Start, nil, 9))
		c.same("LastID", must(w.LastID()), all[len(all)-1].ID)
		c.same("Load", must(w.Load([]int64{all[1].ID, -1})), all[1:2])
		stub := all[1]
		stub.Envelope = nil
		c.same("Stubs", must(w.Stubs([]string{"b"})), []backend.Record{stub})
		c.same("a page after the first", must(w.Records(all[0].ID, nil, 1)), all[1:2])
		c.ok(w.Remove([]int64{all[0].ID}))
		c.same("after Remove", must(w.Records(backend.Start, nil, 9)), all[1:])
		c.same("after Put", withoutIDs(all), want)
	}
}

// A sweep relies on this to leave alone a record that was written after it had read it.
func (c rowCheck) swaps() {
	for _, table := range []backend.Table{backend.Current, backend.Earlier} {
		w := c.Write(table)
		c.ok(w.Put([]backend.Record{plainRow("a", "old", 1, 2), plainRow("b", "newer", 1, 2), plainRow("c", "old", 1, 2)}))
		var swaps []backend.Swap
		for _, r := range must(w.Records(backend.Start, nil, 2)) {
			swept := plainRow(r.Name, "swept", 3, 4)
			swept.ID = r.ID
			swaps = append(swaps, backend.Swap{Record: swept, OldTag: []byte("tag old")})
		}
		c.same("the number swapped", must(w.Swap(swaps)), 1)
		c.same("after Swap", withoutIDs(must(w.Between("a", "z"))),
			[]backend.Record{plainRow("a", "swept", 3, 4), plainRow("b", "newer", 1, 2), plainRow("c", "old", 1, 2)})
	}
}

func (c rowCheck) keys() {
	c.same("Counts of none", len(must(c.Counts())), 0)
	c.ok(c.Put([]backend.Record{plainRow("a", "", 2, 3), plainRow("b", "", 1, 3), plainRow("c", "", 2, 2), plainRow("d", "", 3, 2), plainRow("e", "", 2, 3)}))
	key := func(generation, version int64) backend.Key {
		return backend.Key{Generation: generation, Version: version}
	}
	c.same("under other keys", rowNames(must(c.Records(backend.Start, new(key(2, 3)), 9))), []string{"b", "c", "d"})
	c.same("Counts", must(c.Counts()), map[backend.Key]int{key(2, 3): 2, key(1, 3): 1, key(2, 2): 1, key(3, 2): 1})
}

func (c rowCheck) log() {
	var entries []backend.Entry
	for seq := range int64(backend.PageRows + 1) {
		entries = append(entries, backend.Entry{Seq: seq - 1, Body: []byte("body"), Hash: []byte("hash")})
	}
	c.ok(c.Append(entries[1:]))
	c.ok(c.Append(entries[:1]))
	c.same("the first page", must(c.Audit(backend.Start)), entries[:backend.PageRows])
	c.same("the last page", must(c.Audit(backend.PageRows-2)), entries[backend.PageRows:])
	c.same("Entries", must(c.Entries([]int64{7, -7})), entries[8:9])
	c.ok(c.Put([]backend.Record{plainRow("a", "", 1, 2)}))
	c.ok(c.Clear())
	c.same("rows after Clear", len(must(c.Audit(backend.Start)))+len(must(c.Names(""))), 0)

	parts := []backend.Names{{Seq: 2, Part: 1, Body: []byte("a")}, {Seq: 2, Part: 2, Body: []byte("b")}, {Seq: 3, Part: 1, Body: []byte("c")}}
	for _, part := range slices.Backward(parts) {
		c.ok(c.AppendNames(part))
	}
	var before backend.Names
	for _, part := range parts {
		c.same("NextNames", must(c.NextNames(before.Seq, before.Part)), &part)
		before = part
	}
	c.same("NextNames after the last", must(c.NextNames(3, 1)) == nil, true)
}

// Whoever can write the table must not be able to make a reader use up its memory.
func (c rowCheck) views() {
	const parts, partSize = 400, 256 << 10
	var want [][]byte
	for part := int64(parts + 1); part > 0; part-- {
		body := fmt.Append(nil, part)
		c.ok(c.AppendView(backend.ViewPart{Name: "web", Part: part, Body: body}))
		want = slices.Insert(want, 0, body)
	}
	c.ok(c.AppendView(backend.ViewPart{Name: "Web", Part: 1, Body: bytes.Repeat([]byte{0}, partSize+2)}))
	c.ok(c.AppendView(backend.ViewPart{Name: "web2", Part: 1, Body: []byte("other")}))
	c.same("too many parts", must(c.View("web")), want[:parts])
	c.same("too long a part", len(must(c.View("Web"))[0]), partSize+1)
	c.same("a name with a wildcard", len(must(c.View("w_b"))), 0)
	c.same("ViewNames", must(c.ViewNames()), []string{"Web", "web", "web2"})
	c.ok(c.RemoveView("web"))
	c.same("after RemoveView", must(c.ViewNames()), []string{"Web", "web2"})
}

func (c rowCheck) reset() {
	c.ok(c.Put([]backend.Record{plainRow("current", "", 1, 2)}))
	for _, needed := range []bool{true, false} {
		c.same("HasEarlier of none", must(c.HasEarlier()), false)
		c.ok(c.Write(backend.Earlier).Put([]backend.Record{plainRow("a", "", 1, 2)}))
		c.ok(c.AppendNames(backend.Names{Seq: 1, Part: 1}))
		c.ok(c.AppendView(backend.ViewPart{Name: "web", Part: 1}))
		c.same("HasEarlier", must(c.HasEarlier()), true)
		c.ok(c.ResetFormat2(needed))
		c.same("HasEarlier after a reset", must(c.HasEarlier()), false)
		c.same("a view after a reset", len(must(c.View("web"))), 0)
		if needed {
			c.same("a list of names after a reset", must(c.NextNames(0, 0)) == nil, true)
		}
	}
	c.same("the current values", must(c.Names("")), []string{"current"})
}
