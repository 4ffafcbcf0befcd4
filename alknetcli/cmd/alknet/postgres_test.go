package main

import (
	"crypto/rand"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
)

func TestReadOnlyRole(t *testing.T) {
	n := newNode(t)
	n.store = postgrestest.URL(t)
	n.restored().ok("value", "set", "NAME")

	location, role, password := must(url.Parse(n.store)), "reader_"+strings.ToLower(rand.Text()), rand.Text()
	admin := must(pgx.Connect(t.Context(), n.store))
	must(admin.Exec(t.Context(), fmt.Sprintf(`CREATE ROLE %[1]s LOGIN PASSWORD '%[2]s'; GRANT USAGE ON SCHEMA %[3]s TO %[1]s;
		GRANT SELECT ON alknet_state, alknet_records, alknet_audit TO %[1]s`, role, password, location.Query().Get("search_path"))))
	defer func() {
		must(admin.Exec(t.Context(), fmt.Sprintf("DROP OWNED BY %s; DROP ROLE %[1]s", role)))
		n.check(admin.Close(t.Context()))
	}()

	location.User = url.UserPassword(role, password)
	n.store = location.String()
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
