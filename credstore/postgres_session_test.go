package credstore_test

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"runtime"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

// bare makes the tables of format 1 and a state row, without the cost of a phrase.
func (p place) bare() backend.DB {
	db := backend.Unwrap(p.connect())
	p.ok(db.Create(p.ctx, func(w backend.Writer, _ bool) error {
		return w.PutState(backend.State{Body: []byte("body"), Tag: []byte("tag")})
	}))
	return db
}

func TestSettingsOfATransaction(t *testing.T) {
	p := postgresPlace(t)
	p.bare()
	// With this in place of the table, a transaction can read its own settings.
	p.admin(`CREATE VIEW alknet_views AS SELECT name, 1 AS part, convert_to(setting, 'UTF8') AS body FROM pg_settings`)
	has := func(want values) func(backend.Reader) error {
		return func(r backend.Reader) error {
			for name, value := range want {
				if got := must(r.View(name)); string(got[0]) != value {
					t.Errorf("%s is %s, want %s", name, got[0], value)
				}
			}
			return nil
		}
	}
	write := func(db backend.DB, want values) {
		p.ok(db.WriteTx(p.ctx, func(w backend.Writer) error { return has(want)(w) }))
		p.ok(db.Create(p.ctx, func(w backend.Writer, _ bool) error { return has(want)(w) }))
	}

	db := backend.Unwrap(p.with("pool_max_conns=1&synchronous_commit=off&default_transaction_isolation=serializable&lock_timeout=77777" +
		"&idle_in_transaction_session_timeout=88888&client_encoding=LATIN1&fallback_application_name=fallback").connect())
	write(db, values{
		"synchronous_commit": "on", "transaction_isolation": "read committed", "lock_timeout": "77777",
		"idle_in_transaction_session_timeout": "20000", "client_encoding": "UTF8", "application_name": "fallback",
	})
	// This is the same session, and the writes have left nothing in it.
	p.ok(db.ReadTx(p.ctx, has(values{
		"transaction_isolation": "repeatable read", "transaction_read_only": "on",
		"synchronous_commit": "off", "lock_timeout": "77777", "idle_in_transaction_session_timeout": "88888",
	})))

	db = backend.Unwrap(p.with("synchronous_commit=remote_apply&application_name=given&fallback_application_name=fallback").connect())
	write(db, values{"synchronous_commit": "remote_apply", "application_name": "given"})
	if runtime.GOOS == "linux" { // elsewhere the server has no such timeout
		write(db, values{"tcp_user_timeout": "20000"})
	}
}

// The test server's default collation may be "C", so the order of names does not show this.
func TestNamesSortByBytesInAnyLocale(t *testing.T) {
	p := postgresPlace(t)
	p.ok(p.bare().WriteTx(p.ctx, func(w backend.Writer) error { return w.ResetFormat2(true) }))
	p.admin(`DO $$ BEGIN ASSERT 3 = (SELECT count(*) FROM information_schema.columns
		WHERE table_schema = current_schema() AND column_name = 'name' AND collation_name = 'C'); END $$`)
}

// A home's notes hold a digest of the location, so its spelling must not change.
func TestLocationIsHostDatabaseAndSchema(t *testing.T) {
	p := postgresPlace(t)
	p.bare()
	server := must(url.Parse(p.location))
	want := "postgres://" + net.JoinHostPort(server.Hostname(), cmp.Or(server.Port(), "5432")) + server.Path + "." + p.schema()
	for _, p := range []place{p, p.with("search_path=absent,public," + p.schema())} {
		b := p.connect()
		must(credstore.PeekNames(p.ctx, b, ""))
		if b.Location() != want {
			t.Errorf("got %s, want %s", b.Location(), want)
		}
	}
}

func TestAStandbyIsRecognisedAndRefusesWrites(t *testing.T) {
	p := postgresPlace(t)
	primary := p.bare()
	// The server says and does what a standby would.
	p.admin(`CREATE FUNCTION pg_is_in_recovery() RETURNS boolean LANGUAGE sql AS 'SELECT true'`)
	standby := backend.Unwrap(p.with("default_transaction_read_only=on&search_path=" + p.schema() + ",pg_catalog").connect())
	for db, want := range map[backend.DB]bool{primary: false, standby: true} {
		p.ok(db.ReadTx(p.ctx, func(r backend.Reader) error {
			if must(r.State()); r.IsStandby() != want {
				t.Errorf("IsStandby is not %v", want)
			}
			return nil
		}))
	}
	p.says(standby.WriteTx(p.ctx, func(backend.Writer) error { return errors.New("the write began") }), "is a standby")
}

func TestACommitThatTheServerTurnsIntoARollbackFails(t *testing.T) {
	p := postgresPlace(t)
	err := p.bare().WriteTx(p.ctx, func(w backend.Writer) error {
		p.says(w.Append([]backend.Entry{{Seq: 1}, {Seq: 1}}), "duplicate")
		return nil
	})
	p.says(err, "rolled the transaction back")
}

// role returns the place as a new role sees it, which has been granted some rights.
func (p place) role(name, rights string) place {
	name = p.schema() + name
	p.admin(fmt.Sprintf("CREATE ROLE %[1]s LOGIN PASSWORD 'password'; GRANT USAGE ON SCHEMA %[2]s TO %[1]s; GRANT %[3]s TO %[1]s", name, p.schema(), rights))
	admin := p
	p.Cleanup(func() { admin.admin("DROP OWNED BY " + name + "; DROP ROLE " + name) })
	location := must(url.Parse(p.location))
	location.User = url.UserPassword(name, "password")
	p.location = location.String()
	return p
}

func TestNewTablesHaveTheRightsOfTheRecords(t *testing.T) {
	p := postgresPlace(t)
	owner := p.bare()
	const tables = " ON alknet_state, alknet_records"
	reader := backend.Unwrap(p.role("reader", "SELECT"+tables).connect())
	writer := backend.Unwrap(p.role("writer", "SELECT, UPDATE"+tables).connect())
	stranger := backend.Unwrap(p.role("stranger", "SELECT ON alknet_state").connect())
	p.ok(owner.WriteTx(p.ctx, func(w backend.Writer) error { return w.ResetFormat2(true) }))

	count := func(r backend.Reader) error { return failure(r.Read(backend.Earlier).Counts()) }
	p.is(reader.ReadTx(p.ctx, count), nil)
	p.is(stranger.ReadTx(p.ctx, count), backend.ErrDenied)
	p.is(writer.WriteTx(p.ctx, func(w backend.Writer) error {
		return errors.Join(w.Write(backend.Earlier).Put([]backend.Record{{Name: "a"}}), w.AppendNames(backend.Names{}), w.RemoveView("web"))
	}), nil)
	p.admin(`DO $$ BEGIN ASSERT NOT has_table_privilege(current_schema() || 'reader', 'alknet_views', 'INSERT, UPDATE, DELETE'); END $$`)
}

func TestAFailedLoginShowsNoPassword(t *testing.T) {
	p := postgresPlace(t)
	location := must(url.Parse(p.location))
	location.User = url.UserPassword(p.schema(), "hunter2") // there is no such role
	p.location = location.String()
	b := p.connect()
	_, errRead := credstore.PeekState(p.ctx, b)
	_, errCreate := credstore.Create(p.ctx, b, phrase(0))
	shown := fmt.Sprintf("%v %+[1]v %#[1]v %s %+v %+v", b, b.Location(), errRead, errCreate)
	if errRead == nil || errCreate == nil || strings.Contains(shown, "hunter2") {
		t.Error(shown)
	}
}
