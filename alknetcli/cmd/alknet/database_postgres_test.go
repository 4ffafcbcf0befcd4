package main

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
)

func TestCommandsThroughPgBouncer(t *testing.T) {
	slow(t)
	t.Parallel()
	n, want := newNode(t), numbered(200, "value")
	n.store = postgrestest.PooledURL(t)
	n.restored().ok(want.json(), "import", "-")
	n.ok("value", "set", "NAME")
	n.equal(n.ok("", "get", "NAME"), "value")
	n.ok("", "rm", "NAME")
	n.ok("", "vault", "rotate")
	n.ok("", "vault", "backup", "backup.jsonl")
	n.store = postgrestest.PooledURL(t)
	n.ok("", "vault", "restore", "backup.jsonl")
	n.ok("", "vault", "verify")
	n.holds(want)
}

func TestRekeyOnAServerThatOnlyReadsMakesNoPhrase(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t)
	n.store = postgrestest.URL(t)
	n.restored()
	n.env = []string{"PGOPTIONS=-c default_transaction_read_only=on"}
	r := n.run("", "vault", "rekey")
	n.wantResult(r, 1, "standby")
	n.equal(r.stdout, "")
	n.equal(fmt.Sprint(len(must(os.ReadDir(n.path("home/phrases")))(t))), "1")

	// Of several hosts, the one that is named is the one that answered.
	location := must(url.Parse(n.store))(t)
	closed := must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))(t)
	n.check(closed.Close())
	n.store = strings.Replace(n.store, location.Host, closed.Addr().String()+","+location.Host, 1)
	n.wantResult(n.run("", "status"), 0, location.Host)
}
