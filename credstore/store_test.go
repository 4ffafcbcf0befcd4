package credstore_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

func TestValuesComeBackIdentical(t *testing.T) {
	lengthy(t)
	conform(t, func(p place) {
		s, want := p.create(nil), values{"empty": "", "binary": "\x00\xff\r\n", "largest": strings.Repeat("x", aesgcm.MaxPlaintext)}
		for name, value := range want {
			p.ok(s.Set(p.ctx, name, []byte(value)))
		}
		p.is(s.Set(p.ctx, "binary", make([]byte, aesgcm.MaxPlaintext+1)), aesgcm.ErrTooLarge)
		p.is(failure(s.Get(p.ctx, "Empty")), credstore.ErrNotFound)
		p.holds(p.open(phrase(0)), want)
	})
}

func TestNamesAndPrefixes(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"a%b": "", "a_c": "", "abc": "", "Z": "", "cafe\u0301/x": "1", strings.Repeat("n", 256): ""})
		for prefix, want := range map[string][]string{
			"a": {"a%b", "a_c", "abc"}, "a%": {"a%b"}, "a_": {"a_c"}, "A": nil, "cafe\u0301": {"caf\u00e9/x"}, "\xff": nil, "caf\xc3": nil,
		} {
			if got := must(s.List(p.ctx, prefix)); !slices.Equal(got, want) {
				p.Errorf("prefix %q: got %q", prefix, got)
			}
			if got := must(s.GetAll(p.ctx, prefix, nil)); len(got) != len(want) {
				p.Errorf("prefix %q: got the values of %v", prefix, got)
			}
		}
		if got := must(credstore.PeekNames(p.ctx, p.connect(), "")); len(got) != 6 || !slices.IsSorted(got) {
			p.Errorf("all names: %q", got)
		}
		for _, name := range []string{"", "a=b", "a\nb", "a\x00", "a\u009b", "\xff", strings.Repeat("n", 257)} {
			p.is(s.Set(p.ctx, name, nil), credstore.ErrInvalidName)
			p.is(s.Delete(p.ctx, name), credstore.ErrInvalidName)
			p.is(failure(s.Get(p.ctx, name)), credstore.ErrInvalidName)
		}
		p.is(s.Delete(p.ctx, "Z", "absent"), credstore.ErrNotFound)
		p.ok(s.Delete(p.ctx, "Z", "Z", "cafe\u0301/x"))
		p.is(failure(s.Get(p.ctx, "caf\u00e9/x")), credstore.ErrNotFound)
	})
}

func TestImportIsAllOrNothing(t *testing.T) {
	conform(t, func(p place) {
		before, after := values{"same": "1", "differs": "old"}, values{"same": "1", "differs": "new", "added": "3"}
		s := p.create(before)
		p.is(failure(s.Import(p.ctx, after.credentials(), false, nil)), credstore.ErrConflict)
		p.is(failure(s.Import(p.ctx, values{"\u00e9": "1", "e\u0301": "2"}.credentials(), true, nil)), credstore.ErrInvalidName)
		p.holds(s, before)
		if got := must(s.Import(p.ctx, after.credentials(), true, nil)); got != (credstore.ImportReport{Added: 1, Replaced: 1, Unchanged: 1}) {
			p.Errorf("report %+v", got)
		}
		p.holds(s, after)
	})
}

func TestWrongPhrase(t *testing.T) {
	conform(t, func(p place) {
		p.create(values{"a": "1"})
		p.is(failure(credstore.Open(p.ctx, p.connect(), credstore.Phrases(phrase(1)))), credstore.ErrWrongPhrase)

		vault := phrase(0)
		s := p.open(vault)
		vault.Lock()
		p.is(s.Set(p.ctx, "a", nil), vaultsvc.ErrLocked)
		p.ok(vault.Unlock(secret.Take([]byte(vectors.Keys()[3].Phrase)), secret.Bytes{}))
		p.is(s.Set(p.ctx, "a", nil), credstore.ErrWrongPhrase)
		p.holds(p.open(phrase(0)), values{"a": "1"})
	})
}

func TestAuditLog(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(numbered(100))
		p.ok(s.Set(p.ctx, "a", []byte("value")))
		p.ok(s.Delete(p.ctx, "a"))
		p.ok(s.ActivateVersion(p.ctx, 3))
		must(s.Sweep(p.ctx, nil))
		must(s.Sweep(p.ctx, nil))
		p.holds(s, numbered(100))
		var got []credstore.AuditEntry
		p.ok(s.Audit(p.ctx, func(e credstore.AuditEntry) error {
			if e.Time.IsZero() || e.Seq != int64(len(got)+1) {
				p.Errorf("entry %+v", e)
			}
			got = append(got, credstore.AuditEntry{Action: e.Action, Name: e.Name, Count: e.Count})
			return nil
		}))
		want := []credstore.AuditEntry{
			{Action: "init", Name: fingerprint(0)}, {Action: "import", Count: 100}, {Action: "set", Name: "a"},
			{Action: "rm", Name: "a"}, {Action: "rotate", Name: "v3"}, {Action: "sweep", Count: 100},
		}
		if !slices.Equal(got, want) {
			p.Errorf("log %+v", got)
		}
	})
}
