package credstore_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"io"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

const watchedValue = "a value that nothing may leave in memory"

// leavesNothing checks that work leaves no key and no copy of the watched value on the
// heap. It is given a new place each time that it runs.
func leavesNothing(t *testing.T, work func(place)) {
	inNewPlace := func() { t.Run("search", func(t *testing.T) { work(sqlitePlace(t)) }) }
	leftover.Check(t, inNewPlace, watchedValue, base64.StdEncoding.EncodeToString([]byte(watchedValue)))
}

// withWarmCache returns a vault that has derived a store's keys already, since its
// cache rightly keeps them until it is locked.
func withWarmCache(i int) *vaultsvc.Vault {
	v := phrase(i)
	must(v.Fingerprint())
	for _, path := range []string{vaultsvc.IntegrityPath, vaultsvc.SignerPath, must(vaultsvc.EncryptionKeyPath(2))} {
		must(v.DeriveEncryptionKey(path)).Wipe()
	}
	return v
}

func TestNoCallLeavesAKeyOrAValueInMemory(t *testing.T) {
	other := sqlitePlace(t)
	first, second, r := withWarmCache(0), withWarmCache(3), reader(0, 0)
	phrases, value := credstore.Phrases(first, second), []byte(watchedValue)
	watched := values{"a": watchedValue, "web/a": watchedValue, "web/b": watchedValue}.credentials()
	otherGrant := credstore.Grant{Name: "other", Prefixes: []string{"a", "web/"}, Recipients: web(0).Recipients}
	ourGrant, oldPhrase := web(0), fingerprint(0)
	wipe := func(value secret.Bytes, err error) { must(value, err).Wipe() }
	other.create(nil)
	anotherStore := other.snapshot()

	leavesNothing(t, func(p place) {
		db, copied := p.connect(), p.another().connect()
		s := must(credstore.CreateWith(p.ctx, db, first, credstore.CreateOptions{Format: 1}))
		must(s.Import(p.ctx, watched, false, nil))
		must(s.Upgrade(p.ctx, nil))
		must(s.Import(p.ctx, watched, false, nil))
		must(s.AddGrant(p.ctx, ourGrant))
		must(s.AddGrant(p.ctx, otherGrant))
		p.ok(s.Set(p.ctx, "web/a", value))
		p.ok(s.Set(p.ctx, "web/a", nil))
		wipe(s.GetAt(p.ctx, "web/a", 3))
		must(s.Revert(p.ctx, "web/a", credstore.Previous))
		must(s.Revert(p.ctx, "web/a", 3))
		must(s.Copy(p.ctx, credstore.CopyOptions{From: "web/", To: "moved/", Move: true}))
		must(s.RevertWith(p.ctx, credstore.RevertOptions{To: 3}))
		must(s.Edit(p.ctx, watched[:2], watched[:1]))
		must(s.Import(p.ctx, watched, true, nil))
		wipe(s.Get(p.ctx, "a"))
		readThrough(p.ctx, r, db)

		// In mid-rekey, a new handle starts its first read again once it has the old phrase.
		p.ok(s.ReplacePhrase(p.ctx, oldPhrase, second))
		p.ok(s.Set(p.ctx, "b", value))
		must(must(credstore.Open(p.ctx, db, phrases)).GetAll(p.ctx, "", nil)).Wipe()
		var backup bytes.Buffer
		must(s.Backup(p.ctx, &backup, nil))
		must(credstore.CheckBackup(p.ctx, bytes.NewReader(backup.Bytes()), phrases, nil))
		for range 2 {
			must(credstore.Restore(p.ctx, copied, bytes.NewReader(backup.Bytes()), phrases, nil))
		}
		must(s.Sweep(p.ctx, nil))
		backup.Reset()
		must(s.Backup(p.ctx, &backup, nil))
		must(must(credstore.Open(p.ctx, copied, phrases)).UpdateFrom(p.ctx, &backup, credstore.UpdateOptions{}))

		// These all fail half way.
		p.damage("web/b")
		p.is(failure(s.GetAll(p.ctx, "", nil)), credstore.ErrAuthentication)
		p.is(failure(s.Copy(p.ctx, credstore.CopyOptions{From: "web/", To: "new/"})), credstore.ErrAuthentication)
		must(s.Backup(p.ctx, io.Discard, nil))
		must(s.AddGrant(p.ctx, ourGrant))
		view := must(r.Fetch(p.ctx, db))
		p.is(failure(view.GetAll("", nil)), credstore.ErrAuthentication)
		view.Wipe()
		old := p.state()
		p.ok(s.SetKeep(p.ctx, 5))
		must(s.State(p.ctx))
		p.putState(old)
		p.is(s.Set(p.ctx, "a", value), credstore.ErrAuthentication)
		p.putState(backend.State{Body: p.state().Body, Tag: []byte("wrong")})
		p.is(failure(s.State(p.ctx)), credstore.ErrAuthentication)
		p.putBack(anotherStore)
		p.is(failure(s.State(p.ctx)), credstore.ErrAuthentication)
		must(grant.DeriveIdentity(first, grant.X25519, 0))
	})
}

func readThrough(ctx context.Context, r grant.Reader, db *credstore.Backend) {
	view := must(r.Fetch(ctx, db))
	defer view.Wipe()
	must(view.GetAll("", nil)).Wipe()
}

func TestLockingTheVaultWipesTheKeysThatAStoreUsed(t *testing.T) {
	leavesNothing(t, func(p place) {
		vault := phrase(0)
		p.ok(must(credstore.Create(p.ctx, p.connect(), vault)).Set(p.ctx, "a", nil))
		vault.Lock()
	})
}
