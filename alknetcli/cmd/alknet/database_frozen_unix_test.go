//go:build unix

package main

import (
	"context"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
)

// awaitInsert returns once some session is adding records to the node's store.
func (n *node) awaitInsert() {
	ctx, cancel := context.WithTimeout(n.Context(), time.Minute)
	defer cancel()
	conn := must(pgx.Connect(ctx, n.store))(n)
	defer func() { n.check(conn.Close(ctx)) }()
	const query = `SELECT EXISTS (SELECT FROM pg_locks WHERE relation = 'alknet_records'::regclass AND mode = 'RowExclusiveLock')`
	for found := false; !found; {
		n.check(conn.QueryRow(ctx, query).Scan(&found))
	}
}

func TestStoppedImportLetsOthersGoOn(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t)
	n.store = postgrestest.URL(t)
	n.restored().write("many.json", numbered(50_000, "value").json())
	var stderr strings.Builder
	stopped := n.command(binary, "import", "many.json")
	stopped.Stderr = &stderr
	n.check(stopped.Start())
	n.awaitInsert()
	n.check(stopped.Process.Signal(syscall.SIGSTOP))

	// The URL's own limit fails this if the delay reaches a minute.
	if r := n.run("value", "set", "NAME", "--store", n.store+"&lock_timeout=59s"); r.status != 0 || !strings.Contains(r.stderr, "waiting for") {
		t.Errorf("the other writer: %+v", r)
	}

	n.check(stopped.Process.Signal(syscall.SIGCONT))
	if stopped.Wait() == nil {
		t.Errorf("the import succeeded: %s", &stderr)
	}
	t.Log(&stderr)
	n.holds(values{"NAME": "value"})
}
