package credstore_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/vectors"
)

// These tests follow docs/formats.md with the standard library, from the vectors' keys.

func vectorKey(phrase int, path string) []byte {
	for _, key := range vectors.Keys()[phrase].SLIP10 {
		if key.Path == path {
			return key.Private
		}
	}
	panic("the vectors lack " + path)
}

func tagKey(phrase int, id, layer string, generation int) []byte {
	return must(hkdf.Key(sha256.New, vectorKey(phrase, "m/74'/3'/0'/0'"), nil, fmt.Sprintf("%s:%s::%d", id, layer, generation), 32))
}

func hmacOf(key []byte, parts ...[]byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write(slices.Concat(parts...))
	return mac.Sum(nil)
}

func recordTag(key []byte, r backend.Record, changes ...uint64) []byte {
	var stamp []byte
	for _, change := range changes {
		stamp = binary.BigEndian.AppendUint64(stamp, change)
	}
	return append(stamp, hmacOf(key, stamp, binary.BigEndian.AppendUint32(nil, uint32(len(r.Name))), []byte(r.Name), r.Envelope)...)
}

func decode[T any](text []byte) T {
	v := new(T)
	return *must(v, json.Unmarshal(text, v))
}

func (p place) same(what string, got, want []byte) {
	p.Helper()
	if !bytes.Equal(got, want) {
		p.Errorf("the %s is %q, want %q", what, got, want)
	}
}

func TestEveryTagIsAsTheFormatSays(t *testing.T) {
	p := sqlitePlace(t)
	s := p.createFormat1(values{"old": "1"})
	id := must(s.State(p.ctx)).ID
	p.same("tag of format 1", p.record("old").Tag, recordTag(tagKey(0, id, "record", 1), p.record("old")))

	must(s.Upgrade(p.ctx, nil))
	p.ok(s.ActivateVersion(p.ctx, 3))
	p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)))
	p.set(s, "new", "first", "second")
	old, current, earlier := p.record("old"), p.record("new"), p.earlier("new")[0]
	p.same("tag under the old phrase", old.Tag, recordTag(tagKey(0, id, "current", 1), old, 3))
	p.same("current value's tag", current.Tag, recordTag(tagKey(3, id, "current", 2), current, 7))
	p.same("earlier value's tag", earlier.Tag, recordTag(tagKey(3, id, "earlier", 2), earlier, 6, 7))
	p.same("state's tag", p.state().Tag, hmacOf(tagKey(3, id, "state", 2), p.state().Body))

	envelope := decode[struct{ IV, Data []byte }](current.Envelope)
	gcm := must(cipher.NewGCM(must(aes.NewCipher(vectorKey(3, "m/74'/2'/0'/1'")))))
	p.same("value", must(gcm.Open(nil, envelope.IV, envelope.Data, nil)), []byte("second"))

	must(s.Import(p.ctx, values{"large": strings.Repeat("x", 100_000)}.credentials(), false, nil))
	lines, last, _ := bytes.Cut(p.backup(s), []byte(`{"end":`))
	p.same("backup's tag", decode[[]byte](bytes.TrimSuffix(last, []byte("}\n"))), hmacOf(tagKey(3, id, "backup", 2), lines))
}

func TestTheStateAndTheLogAreAsTheFormatSays(t *testing.T) {
	t.Setenv("ALKNET_ACTOR", "the deploy job")
	p := sqlitePlace(t)
	s := p.create(values{"a": "1"})
	p.set(s, "a", "2", "2")
	must(s.Revert(p.ctx, "a", 2))
	p.ok(s.Destroy(p.ctx, "a"))
	p.ok(s.ActivateVersion(p.ctx, 3))

	var hash []byte
	var lists []string
	for _, row := range p.snapshot().log {
		sum := sha256.Sum256(slices.Concat(hash, row.Body))
		hash = sum[:]
		p.same("entry's hash", row.Hash, hash)
		entry := decode[struct {
			Action, Names, By string
			To                int
		}](row.Body)
		lists = append(lists, fmt.Sprintf("%s %q %d", entry.Action, entry.Names, entry.To))
		prints(p, entry.By, "the deploy job")
	}
	prints(p, strings.Join(lists, ", "), `init "" 0, import "+0 a\n" 0, set "~1/3 a\n" 0, set "=1/3@3 a\n" 0, revert "~2/5 a\n" 2, `+
		`rm "-2/5 a\n" 0, purge ".0 a\n" 0, rotate "" 0`)

	status := must(s.Status(p.ctx))
	p.same("state", p.state().Body, fmt.Appendf(nil,
		`{"format":2,"id":%q,"phrases":[{"fingerprint":%q,"retired":false}],"keyVersion":3,"minKeyVersion":2,"pending":"version","keep":10,"auditSeq":8,"auditHead":%q}`,
		status.ID, fingerprint(0), base64.StdEncoding.EncodeToString(hash)))
	prints(p, status.Checkpoint, fmt.Sprintf("8:%x", hash))
}

func TestAViewIsAsTheFormatSays(t *testing.T) {
	p := sqlitePlace(t)
	p.create(values{"web/a": "1", "web/damaged": "2", "other": "3"})
	s := p.spyOn(credstore.OpenOptions{}).Store
	p.set(s, "web/b", "later")
	p.damage("web/damaged")
	must(s.AddGrant(p.ctx, web(0)))

	file := must(s.View(p.ctx, "web"))
	p.same("view for a reader with no phrase", must(credstore.PeekView(p.ctx, p.connect(), "web")), file)
	line, signature, _ := bytes.Cut(must(io.ReadAll(must(age.Decrypt(bytes.NewReader(file), identity(0))))), []byte("\n"))
	p.same("view", line, fmt.Appendf(nil,
		`{"alknetGrant":1,"store":%q,"grant":"web","change":4,"recipients":[%q],"values":{"web/a":"MQ==","web/b":"bGF0ZXI=","web/damaged":null}}`,
		must(s.State(p.ctx)).ID, identity(0).Recipient()))
	signer := ed25519.PublicKey(vectors.Sharing().Keys[0].Signer)
	if !ed25519.Verify(signer, append([]byte("alknet grant v1\n"), line...), must(base64.StdEncoding.DecodeString(string(signature)))) {
		t.Error("the signature is wrong")
	}

	fileSum, valuesSum := sha256.Sum256(file), sha256.Sum256([]byte("2 web/a\n3 web/b\n0 web/damaged\n"))
	logged := decode[struct {
		Views []struct{ File, Values []byte }
	}](p.snapshot().log[3].Body).Views[0]
	p.same("view's digest in the log", logged.File, fileSum[:])
	p.same("values' digest in the log", logged.Values, valuesSum[:])
	p.same("view's digest in the state", decode[struct{ Grants []struct{ View []byte } }](p.state().Body).Grants[0].View, fileSum[:])
}

// A home is shared with earlier releases, so a checkpoint's file is a stored format too.
func TestACheckpointsFileIsAsTheFormatSays(t *testing.T) {
	p, folder := sqlitePlace(t), filepath.Join(t.TempDir(), "seen")
	p.create(nil)
	s := p.spyOn(credstore.OpenOptions{Checkpoints: folder})
	p.set(s.Store, "a", "1")
	must(s.AddGrant(p.ctx, web(0)))

	place := sha256.Sum256([]byte(p.connect().Location()))
	grants := sha256.Sum256([]byte(`"web"["web/"]["` + identity(0).Recipient() + `"]`))
	want := fmt.Sprintf("%s.%x.3.%x.%x", must(s.State(p.ctx)).ID, place[:8], p.snapshot().log[2].Hash, grants[:16])
	prints(p, must(os.ReadDir(folder)), "[- "+want+"]")
}

func TestTheStoresAndBackupsOfEarlierReleasesOpen(t *testing.T) {
	for _, release := range []vectors.Release{vectors.Release1(), vectors.Release2()} {
		fromFile, fromBackup := place{t, t.Context(), filepath.Join(t.TempDir(), "vault.db")}, sqlitePlace(t)
		fromFile.ok(os.WriteFile(fromFile.location, release.Store, 0o600))
		fromBackup.ok(fromBackup.restore(release.Backup))
		for _, p := range []place{fromFile, fromBackup} {
			s := p.open(phrase(0), phrase(3))
			p.holds(s, release.Values)
			for name, want := range release.Previous {
				must(s.Revert(p.ctx, name, credstore.Previous))
				prints(p, text(s.Get(p.ctx, name)), want)
			}
		}
	}
}

func TestTheTextOfACheckpoint(t *testing.T) {
	p, digits := sqlitePlace(t), strings.Repeat("ab", 32)
	var c credstore.Checkpoint
	p.ok(c.UnmarshalText([]byte(" 1:" + digits + "\r\n")))
	prints(p, c, "1:"+digits)
	for _, bad := range []string{"", "7", "0:" + digits, "x:" + digits, "99999999999999999999:" + digits, "7:" + digits[2:], "7:" + digits + "x", "7:" + digits + "ab"} {
		p.says(c.UnmarshalText([]byte(bad)), "64 hex digits")
	}
}

func TestTheLogNamesItsWriter(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(nil)
	writer := func(variable string) string {
		t.Setenv("ALKNET_ACTOR", variable)
		p.set(s, "a", variable)
		return must(s.History(p.ctx, "a"))[0].By
	}
	if got := writer(""); !strings.HasSuffix(got, "@"+must(os.Hostname())) || got[0] == '@' {
		t.Errorf("the writer is %q", got)
	}
	prints(p, writer(strings.Repeat("x", 199)+"é"), strings.Repeat("x", 199)+"?")
}

func TestTheLogOfFormat1HasNoFieldOfFormat2(t *testing.T) {
	p := sqlitePlace(t)
	s := p.createFormat1(values{"a": "1"})
	before := p.record("a")
	p.set(s, "a", "1")
	prints(p, bytes.Equal(p.record("a").Envelope, before.Envelope), "false")
	p.tamper(func(w backend.Writer) error {
		entry := decode[map[string]json.RawMessage](must(w.Entries([]int64{3}))[0].Body)
		prints(p, slices.Sorted(maps.Keys(entry)), "[action by name seq time]")
		return nil
	})
}
