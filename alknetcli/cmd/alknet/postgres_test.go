package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
)

// role returns the store's URL for a new role, which gets rights in SQL that has
// %[1]s for its name and %[2]s for the schema.
func (n *node) role(rights string) string {
	location, role, password := must(url.Parse(n.store))(n), "role_"+strings.ToLower(rand.Text()), rand.Text()
	admin := must(pgx.Connect(n.Context(), n.store))(n)
	create := "CREATE ROLE %[1]s LOGIN PASSWORD '" + password + "'; GRANT USAGE ON SCHEMA %[2]s TO %[1]s; "
	must(admin.Exec(n.Context(), fmt.Sprintf(create+rights, role, location.Query().Get("search_path"))))(n)
	n.Cleanup(func() {
		must(admin.Exec(context.Background(), fmt.Sprintf("DROP OWNED BY %s; DROP ROLE %[1]s", role)))(n)
		n.check(admin.Close(context.Background()))
	})
	location.User = url.UserPassword(role, password)
	return location.String()
}

const format1Tables = " alknet_state, alknet_records, alknet_audit "

func TestUpgradeLeavesEveryRoleAbleToDoWhatItCould(t *testing.T) {
	slow(t)
	t.Parallel()
	t.Run("new tables", func(t *testing.T) {
		upgradeWithRoles(t, func(n *node, owner string) { n.ok("", "init", "--format", "1", "--store", owner) })
	})
	t.Run("tables left by a restore", func(t *testing.T) {
		upgradeWithRoles(t, func(n *node, owner string) {
			n.ok(n.ok("", "init", "--format", "1", "--store", "old.db"), "init", "--restore", "--store", owner)
			n.ok(n.ok("", "vault", "backup", "-", "--store", "old.db"), "vault", "restore", "-")
		})
	})
}

func upgradeWithRoles(t *testing.T, create func(n *node, owner string)) {
	n := newNode(t)
	n.store = postgrestest.URL(t)
	owner := n.role("GRANT CREATE ON SCHEMA %[2]s TO %[1]s")
	create(n, owner)
	reader := n.role("GRANT SELECT ON" + format1Tables + "TO %[1]s")
	setter := n.role("GRANT SELECT, INSERT, UPDATE ON" + format1Tables + "TO %[1]s")
	n.ok("first", "set", "NAME", "--store", setter)
	n.ok("", "vault", "upgrade")

	n.ok("", "vault", "keep", "1", "--store", owner)
	n.ok("second", "set", "NAME", "--store", setter)
	n.ok("third", "set", "NAME", "--store", setter)
	n.ok("", "vault", "rotate", "--store", setter)
	n.ok("", "revert", "NAME", "--store", owner)
	n.equal(n.ok("", "get", "NAME", "--store", reader), "second")
	for _, args := range [][]string{{"status"}, {"history", "NAME"}, {"vault", "verify"}, {"vault", "backup", "-"}} {
		n.ok("", append(args, "--store", reader)...)
	}
	if r := n.run("", "purge", "NAME", "--store", reader); r.status != 1 || !strings.Contains(r.stderr, "permission denied") {
		t.Errorf("purge: %+v", r)
	}
}

func TestReadOnlyRole(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t)
	n.store = postgrestest.URL(t)
	n.restored().ok("value", "set", "NAME")
	n.store = n.role("GRANT SELECT ON" + format1Tables + "TO %[1]s")
	location := must(url.Parse(n.store))(t)
	role := location.User.Username()
	password, _ := location.User.Password()
	n.equal(n.ok("", "get", "NAME"), "value")
	n.equal(n.ok("", "run", "--", binary, "get", "NAME"), "value")
	if r := n.run("", "set", "NAME"); r.status != 1 || !strings.Contains(r.stderr, "permission denied") {
		t.Errorf("set: %+v", r)
	}

	shown := n.ok("", "status")
	location.User = url.UserPassword(role, password+"x")
	n.store = location.String()
	if r := n.run("", "status"); r.status != 1 || strings.Contains(shown+r.stderr, password) {
		t.Errorf("status: %s, then %+v", shown, r)
	}
}
