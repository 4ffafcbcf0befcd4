package credstore_test

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore"
)

func TestDroppedConnectionLosesNothing(t *testing.T) {
	p, want := postgresPlace(t), numbered(300)
	admin := must(pgx.Connect(p.ctx, p.location))
	defer func() { p.ok(admin.Close(p.ctx)) }()
	s := p.create(want)
	p.ok(s.ActivateVersion(p.ctx, 3))

	// The server ends the session in the middle of the sweep's last batch.
	must(admin.Exec(p.ctx, `
		CREATE FUNCTION hang_up() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(5); RETURN NEW; END';
		CREATE TRIGGER hang_up BEFORE UPDATE ON alknet_records FOR EACH ROW WHEN (OLD.id = 290) EXECUTE FUNCTION hang_up()`))
	if report, err := s.Sweep(p.ctx, nil); err == nil || report.Moved == 0 {
		t.Errorf("got %+v, %v", report, err)
	}
	p.holds(s, want)
	p.is(s.RetireBelow(p.ctx, 3), credstore.ErrKeyChange)

	must(admin.Exec(p.ctx, `DROP TRIGGER hang_up ON alknet_records`))
	must(s.Sweep(p.ctx, nil))
	p.ok(s.RetireBelow(p.ctx, 3))
	p.holds(s, want)
}
