package main

import (
	"cmp"
	"database/sql"
	"errors"
	"os"
	"strings"
	"sync"
	"testing"

	"filippo.io/age"

	"github.com/alknet/vault/vectors"
)

// putBack replaces the store by the old backup, as another node would that has lost it.
func (n *node) putBack(flags ...string) {
	if strings.HasPrefix(n.store, "postgres") {
		n.sql("DROP TABLE alknet_state, alknet_records, alknet_audit, alknet_history, alknet_names, alknet_views")
	} else {
		n.check(os.Remove(n.store))
	}
	n.ok("", append([]string{"vault", "restore", "old.jsonl"}, flags...)...)
}

func (n *node) sql(statement string) {
	db := must(sql.Open("pgx", n.store))(n)
	_, err := db.ExecContext(n.Context(), statement)
	n.check(errors.Join(err, db.Close()))
}

// twoHomes has a store with a grant, and a second home that has joined it.
func twoHomes(t *testing.T, test func(n *node, reader string)) {
	onBoth(t, func(n *node) {
		n.store = cmp.Or(n.store, n.path("shared.db"))
		n.restored().ok(vectors.Keys()[0].Phrase, "init", "--restore", "--home", "other")
		reader := must(age.GenerateX25519Identity())(n).Recipient().String()
		n.ok("", "grant", "add", "web", "--prefix", "web/", "--to", reader)
		n.ok("first", "set", "web/A")
		n.ok("", "vault", "backup", "old.jsonl")
		test(n, reader)
	})
}

func (n *node) quietly(stdin string, args ...string) {
	n.Helper()
	if r := n.run(stdin, args...); r.status != 0 || strings.Contains(r.stderr, "warning") {
		n.Errorf("%q: %+v", args, r)
	}
}

func TestARollbackIsNoticed(t *testing.T) {
	twoHomes(t, func(n *node, _ string) {
		n.ok("second", "set", "web/A")
		n.ok("", "vault", "backup", "new.jsonl")
		n.putBack("--home", "other")
		n.quietly("", "vault", "verify", "--home", "other")
		n.wantResult(n.run("", "get", "web/A"), 0, "put back")

		// Neither writes, nor a restore that fills nothing, nor an update end the alarm.
		n.ok("", "vault", "restore", "old.jsonl")
		n.ok("", "vault", "restore", "old.jsonl", "--update")
		n.wantResult(n.run("", "vault", "verify"), 5, "--accept-rollback")
		for range 3 {
			n.wantResult(n.run("third", "set", "web/A"), 0, "put back")
		}
		n.wantResult(n.run("", "status"), 0, "put back")
		n.wantResult(n.run("", "vault", "verify"), 5, "put back")
		n.quietly("", "vault", "verify", "--accept-rollback")
		n.quietly("fourth", "set", "web/A")

		// A restore of its own is no news to a home, nor is the same one again elsewhere.
		n.putBack()
		n.quietly("", "vault", "verify")
		n.putBack("--home", "other")
		n.quietly("", "vault", "verify")

		// A backup that has the checkpoint answers the alarm.
		n.quietly("", "vault", "restore", "new.jsonl", "--update")
		n.putBack("--home", "other")
		n.wantResult(n.run("", "vault", "verify"), 5, "put back")
		n.ok("", "vault", "restore", "new.jsonl", "--update")
		n.quietly("", "vault", "verify")

		// A copy elsewhere is another store.
		n.ok("", "vault", "restore", "old.jsonl", "--store", "copy.db", "--home", "other")
		n.quietly("", "vault", "verify", "--store", "copy.db")
	})
}

func TestAReaderWhoIsBackGetsNothingNew(t *testing.T) {
	twoHomes(t, func(n *node, reader string) {
		n.ok("", "grant", "rm", "web")
		n.putBack("--home", "other")
		n.wantResult(n.run("new", "set", "web/A"), 5, "put back")
		n.wantResult(n.run(`{"web/B":"new"}`, "import", "-"), 5, "put back")
		n.wantResult(n.run("", "grant", "add", "db", "--prefix", "db/", "--to", reader), 5, "put back")
		n.holds(values{"web/A": "first"})

		old := n.status().Fingerprint
		n.ok("new", "set", "db/A")
		n.ok("", "rm", "web/A")
		n.wantResult(n.run("", "revert", "web/A"), 5, "put back")
		n.ok("", "purge", "web/A")
		n.ok("", "vault", "rekey")
		n.ok("", "vault", "retire", "--phrase", old)
		n.ok("", "grant", "rm", "web")
		n.ok("new", "set", "web/A")
		n.wantResult(n.run("", "vault", "verify"), 5, "put back")
	})
}

func TestCommandsAtOnceRaiseNoAlarm(t *testing.T) {
	slow(t)
	twoHomes(t, func(n *node, _ string) {
		var wg sync.WaitGroup
		for _, args := range [][]string{{"set", "web/A"}, {"set", "B"}, {"get", "web/A"}, {"status"}, {"vault", "verify"}} {
			wg.Go(func() {
				for range 15 {
					n.quietly("value", args...)
				}
			})
		}
		wg.Wait()
	})
}
