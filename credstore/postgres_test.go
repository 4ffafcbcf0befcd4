package credstore_test

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

func TestDroppedConnectionLosesNothing(t *testing.T) {
	p, want := postgresPlace(t), numbered(backend.PageRows+10)
	admin := must(pgx.Connect(p.ctx, p.location))
	defer func() { p.ok(admin.Close(p.ctx)) }()
	s := p.create(want)
	p.ok(s.ActivateVersion(p.ctx, 3))

	// The server ends the session in the middle of the sweep's second batch.
	must(admin.Exec(p.ctx, fmt.Sprintf(`
		CREATE FUNCTION hang_up() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(5); RETURN NEW; END';
		CREATE TRIGGER hang_up BEFORE UPDATE ON alknet_records FOR EACH ROW WHEN (OLD.id = %d) EXECUTE FUNCTION hang_up()`, backend.PageRows+5)))
	if report, err := s.Sweep(p.ctx, nil); err == nil || report.Moved != backend.PageRows {
		t.Errorf("got %+v, %v", report, err)
	}
	p.holds(s, want)
	p.is(s.RetireBelow(p.ctx, 3), credstore.ErrKeyChange)

	must(admin.Exec(p.ctx, `DROP TRIGGER hang_up ON alknet_records`))
	must(s.Sweep(p.ctx, nil))
	p.ok(s.RetireBelow(p.ctx, 3))
	p.holds(s, want)
}
