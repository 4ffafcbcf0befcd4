package credstore_test

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
)

// admin runs SQL in a PostgreSQL place.
func (p place) admin(sql string) {
	p.Helper()
	ctx := context.WithoutCancel(p.ctx) // for cleanups
	conn := must(pgx.Connect(ctx, p.location))
	defer func() { p.ok(conn.Close(ctx)) }()
	p.ok(failure(conn.Exec(ctx, sql)))
}

func (p place) schema() string { return must(url.Parse(p.location)).Query().Get("search_path") }

func TestDroppedConnectionLosesNothing(t *testing.T) {
	p, want := postgresPlace(t), numbered(300)
	s := p.create(want)
	p.ok(s.ActivateVersion(p.ctx, 3))

	// The server ends the session in the middle of the sweep's last batch.
	p.admin(`
		CREATE FUNCTION hang_up() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(5); RETURN NEW; END';
		CREATE TRIGGER hang_up BEFORE UPDATE ON alknet_records FOR EACH ROW WHEN (OLD.id = 290) EXECUTE FUNCTION hang_up()`)
	if report, err := s.Sweep(p.ctx, nil); err == nil || report.Moved == 0 {
		t.Errorf("got %+v, %v", report, err)
	}
	p.holds(s, want)
	p.is(s.RetireBelow(p.ctx, 3), credstore.ErrKeyChange)

	p.admin(`DROP TRIGGER hang_up ON alknet_records`)
	must(s.Sweep(p.ctx, nil))
	p.ok(s.RetireBelow(p.ctx, 3))
	p.holds(s, want)
}

// slowInserts makes the server work for 3.5 s on each new record.
func (p place) slowInserts() {
	p.admin(`CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(3.5); RETURN NEW; END';
		CREATE TRIGGER slow BEFORE INSERT ON alknet_records FOR EACH ROW EXECUTE FUNCTION slow()`)
}

func TestLongQueryIsNotCutOff(t *testing.T) {
	slow(t)
	t.Parallel()
	runOn(t, servers, func(p place) {
		s := p.create(nil)
		p.slowInserts()
		limits := brief
		limits.Silent = 3 * time.Second
		ctx, announced := p.hurried(limits)
		p.ok(s.Set(ctx, "a", []byte("1")))
		announced("waiting for an answer")
	})
}

func TestExhaustedPoolEnds(t *testing.T) {
	slow(t)
	t.Parallel()
	p := postgresPlace(t).with("pool_max_conns=1")
	s := p.create(values{"a": "1"})
	ctx, announced := p.hurried(brief)
	ctx, cancel := context.WithTimeout(ctx, brief.Longest/2)
	defer cancel()
	p.ok(failure(s.Verify(ctx, func(int, int) { p.says(failure(s.Get(ctx, "a")), "pool_max_conns") })))
	announced("waiting for a free connection")
	p.holds(s, values{"a": "1"})
}

func TestUsersLockTimeoutEndsAWait(t *testing.T) {
	p := postgresPlace(t)
	s := p.with("lock_timeout=100").create(nil)
	release := p.hold(p.ctx)
	defer release()
	ctx, _ := p.hurried(brief)
	p.says(s.Set(ctx, "a", nil), "lock timeout")
}

func TestARoleThatMaySeeNoSessionsWaits(t *testing.T) {
	slow(t)
	t.Parallel()
	for i, right := range []string{"EXECUTE ON FUNCTION pg_terminate_backend", "SELECT ON pg_stat_activity"} {
		// Such rights belong to a database, so the test makes its own.
		admin := postgresPlace(t)
		name := fmt.Sprint(admin.schema(), i)
		admin.admin("CREATE ROLE " + name + " LOGIN PASSWORD 'password'")
		admin.admin("CREATE DATABASE " + name + " OWNER " + name)
		t.Cleanup(func() {
			admin.admin("DROP DATABASE " + name + " WITH (FORCE)")
			admin.admin("DROP ROLE " + name)
		})
		location := must(url.Parse(admin.location))
		location.Path, location.RawQuery = name, "sslmode=disable"
		place{t, t.Context(), location.String()}.admin("REVOKE " + right + " FROM PUBLIC")
		location.User = url.UserPassword(name, "password")

		p := place{t, t.Context(), location.String()}
		s, release := p.create(nil), p.hold(p.ctx)
		var wg sync.WaitGroup
		wg.Go(func() {
			time.Sleep(10 * brief.Notice)
			release()
		})
		ctx, announced := p.hurried(brief)
		p.is(s.Set(ctx, "a", nil), nil)
		wg.Wait()
		announced("waiting for another")

		p.slowInserts()
		limits := brief
		limits.Silent = 3 * time.Second
		p.is(s.Set(wait.WithLimits(p.ctx, limits), "b", nil), nil)
	}
}

func TestStoreIsFoundAlongTheSearchPath(t *testing.T) {
	first, second := postgresPlace(t), postgresPlace(t)
	both := first.with("search_path=" + first.schema() + "," + second.schema())
	second.create(values{"in": "second"})
	both.is(failure(credstore.Create(both.ctx, both.connect(), phrase(0))), credstore.ErrStoreExists)
	both.holds(both.open(phrase(0)), values{"in": "second"})

	second.admin("DROP TABLE alknet_state, alknet_records, alknet_audit")
	both.create(values{"in": "first"})
	first.holds(first.open(phrase(0)), values{"in": "first"})
}

func TestCreateNamesWhatIsMissing(t *testing.T) {
	p := postgresPlace(t)
	for setting, words := range map[string]string{"dbname=absent": "createdb", "search_path=absent": "search_path"} {
		b := p.with(setting).connect()
		p.is(failure(credstore.PeekNames(p.ctx, b, "")), credstore.ErrNoStore)
		_, err := credstore.Create(p.ctx, b, phrase(0))
		p.says(err, words)
		if errors.Is(err, credstore.ErrNoStore) {
			t.Errorf("%s: %v", setting, err)
		}
	}
}

func TestDatabaseThatIsNotUTF8(t *testing.T) {
	server, name := postgresPlace(t), "test_"+strings.ToLower(rand.Text())
	server.admin("CREATE DATABASE " + name + " ENCODING 'EUC_JP' LOCALE 'C' TEMPLATE template0")
	t.Cleanup(func() { server.admin("DROP DATABASE " + name + " WITH (FORCE)") })
	p := server.with("search_path=public&dbname=" + name)
	p.says(failure(credstore.Create(p.ctx, p.connect(), phrase(0))), "needs UTF8")

	// An earlier release made stores there, and those stay in use.
	p.admin(`CREATE TABLE alknet_state (id integer PRIMARY KEY, body bytea, tag bytea);
		CREATE TABLE alknet_audit (seq bigint, body bytea, hash bytea);
		CREATE TABLE alknet_records (id bigserial, name text UNIQUE, generation bigint, key_version bigint, tag bytea, envelope bytea)`)
	server.createFormat1(nil)
	server.tamper(func(from backend.Writer) error {
		p.tamper(func(to backend.Writer) error {
			return errors.Join(to.PutState(must(from.State())), to.Append(must(from.Audit(backend.Start))))
		})
		return nil
	})
	s := p.open(phrase(0))
	p.ok(s.Set(p.ctx, "￤", []byte("1"))) // which is what "¦" would turn into
	p.says(s.Set(p.ctx, "¦", []byte("2")), "EUC_JP")
	p.says(s.Delete(p.ctx, "¦"), "EUC_JP")
	p.says(failure(s.Get(p.ctx, "¦")), "EUC_JP")
	must(s.Upgrade(p.ctx, nil))
	p.holds(s, values{"￤": "1"})
}

func TestLibpqSettingsConnect(t *testing.T) {
	runOn(t, servers, func(p place) {
		p = p.with("application_name=a@b&fallback_application_name=c&gssencmode=disable&sslcompression=0" +
			"&keepalives=1&keepalives_idle=30&keepalives_interval=5&keepalives_count=3&tcp_user_timeout=9000")
		p.holds(p.create(numbered(2)), numbered(2))
	})
}
