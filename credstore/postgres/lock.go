package postgres

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/alknet/vault/credstore/internal/wait"
)

const (
	lockState = `SELECT FROM alknet_state FOR UPDATE`
	// Creators have no row to lock yet. The number is "alknet" in ASCII.
	creationKey  = `x'616c6b6e6574'::bigint`
	lockCreation = `SELECT pg_advisory_xact_lock(` + creationKey + `)`
	// endTurns gives the statements after the lock the user's own lock_timeout.
	endTurns = `SET LOCAL lock_timeout TO DEFAULT`
)

// writeSettings begins a write. A writer must see what the one before it
// committed while it waited, and must not report a commit that the server has
// yet to flush. The two timeouts make the server drop one that has stopped
// sending, or stopped receiving.
const writeSettings = `BEGIN ISOLATION LEVEL READ COMMITTED;
	SELECT pg_backend_pid(), (extract(epoch FROM current_setting('lock_timeout')::interval) * 1000)::bigint;
	SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
	SET LOCAL idle_in_transaction_session_timeout = %[1]d;
	SELECT set_config('tcp_user_timeout', '%[1]d', true) WHERE current_setting('tcp_user_timeout', true) IS NOT NULL;
	SET LOCAL lock_timeout = %[2]d`

// holdersQuery asks whether each holder of the store's locks shows life. Another
// role's session is hidden, and is taken to be alive. The lock of creators covers
// the whole database, so it counts only for one who wants it.
//
// It also ends a writer that froze where neither timeout runs: between the
// messages of one request, or while receiving over a Unix socket. The mark keeps
// it from ending any other program's session.
const holdersQuery = `SELECT CASE
		WHEN state IS NULL OR wait_event_type IS DISTINCT FROM 'Client' THEN true
		WHEN state_change > clock_timestamp() - $1 * interval '1 ms' THEN true
		WHEN state = 'active' AND starts_with(query, $2) AND usename = current_user
			AND (wait_event = 'ClientRead' OR client_port = -1) THEN pg_terminate_backend(pid)
		ELSE false END
	FROM pg_stat_activity
	WHERE datname = current_database() AND wait_event_type IS DISTINCT FROM 'Lock' AND pid IN (
		SELECT pid FROM pg_locks WHERE granted AND (
			relation = to_regclass('alknet_state') AND mode <> 'AccessShareLock' OR
			$3 AND locktype = 'advisory' AND (classid::bigint << 32 | objid::bigint) = ` + creationKey + `))`

// A writeLock is what a write must hold.
type writeLock struct {
	take     func(*session) error
	creating bool
}

// beginWrite begins a transaction that holds lock. It waits in short
// turns, so that the server is heard from, a pooler gets its connection back,
// and a waiter that freezes drops out of the line.
func (s *session) beginWrite(lock writeLock) error {
	limits := wait.LimitsOf(s.ctx)
	what := "another writer of " + s.db.String()
	w := wait.For(s.ctx, what, limits.Stuck)
	began := time.Now()
	for {
		allowed, err := s.configureWrite(limits)
		if err != nil {
			return err
		}
		err = lock.take(s)
		overdue := allowed > 0 && time.Since(began) >= allowed
		if serverError(err).Code != lockNotAvailable || overdue {
			return err
		}
		alive, err := s.holderIsAlive(lock, limits)
		if err != nil {
			return err
		}
		if alive {
			w.Alive()
		}
		if w.Over() {
			return fmt.Errorf("gave up after %v of waiting for %s: pg_stat_activity shows which session is in a transaction", w.Elapsed(), what)
		}
	}
}

// configureWrite returns the lock_timeout that the user has set, or 0.
func (s *session) configureWrite(limits wait.Limits) (allowed time.Duration, err error) {
	turn := limits.Notice / 3
	script := fmt.Sprintf(writeSettings, limits.Frozen.Milliseconds(), turn.Milliseconds())
	var results []*pgconn.Result
	err = s.request(func(ctx context.Context) (err error) {
		results, err = s.wire().Exec(ctx, script).ReadAll()
		return err
	})
	if err != nil {
		return 0, err
	}
	var pid uint32
	var milliseconds int64
	row := results[1]
	err = pgx.ScanRow(s.conn.Conn().TypeMap(), row.FieldDescriptions, row.Rows[0], &pid, &milliseconds)
	s.pid.Store(pid)
	return time.Duration(milliseconds) * time.Millisecond, err
}

// holderIsAlive ends a turn that failed. If the lock has just been freed, that
// is a sign of life too.
func (s *session) holderIsAlive(lock writeLock, limits wait.Limits) (bool, error) {
	if err := s.script("ROLLBACK"); err != nil {
		return false, err
	}
	// A role may lack the right to end a session, or even to see one. Then it just waits.
	for _, query := range []string{holdersQuery, strings.Replace(holdersQuery, "pg_terminate_backend(pid)", "false", 1)} {
		alive, err := collect(s, pgx.RowTo[bool], query, limits.Frozen.Milliseconds(), mark, lock.creating)
		if serverError(err).Code != insufficientPrivilege {
			return len(alive) == 0 || slices.Contains(alive, true), err
		}
	}
	return true, nil
}
