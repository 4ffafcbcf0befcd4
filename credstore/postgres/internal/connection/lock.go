package connection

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
	// lockState takes the writers' lock, which is a lock on the state table's one row.
	lockState = `SELECT FROM alknet_state FOR UPDATE`
	// Those who create a store have no row to lock yet, so they take turns by an
	// advisory lock. Its number is "alknet" in ASCII.
	creationKey  = `x'616c6b6e6574'::bigint`
	lockCreation = `SELECT pg_advisory_xact_lock(` + creationKey + `)`
	// endTurns follows the taking of the lock. It undoes the short lock_timeout that
	// limits a turn, so that the user's own setting applies to the statements after
	// it.
	endTurns = `SET LOCAL lock_timeout TO DEFAULT`
)

// writeSettings begins a write. It is a format for two times in milliseconds: how long
// the server bears a silent writer, and how long one turn of waiting for the lock is.
//
// The isolation level lets a writer see what the one before it committed while it was
// waiting. Turning synchronous_commit on keeps the server from confirming a commit
// that is not yet on its disk. The idle timeout makes the server end a writer that has
// stopped sending, and the TCP timeout one that has stopped receiving.
const writeSettings = `BEGIN ISOLATION LEVEL READ COMMITTED;
	SELECT pg_backend_pid(), (extract(epoch FROM current_setting('lock_timeout')::interval) * 1000)::bigint;
	SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
	SET LOCAL idle_in_transaction_session_timeout = %[1]d;
	SELECT set_config('tcp_user_timeout', '%[1]d', true) WHERE current_setting('tcp_user_timeout', true) IS NOT NULL;
	SET LOCAL lock_timeout = %[2]d`

// holdersQuery returns a row for each session that holds the store's locks, which says
// whether that session seems to be alive. The server hides what another role's session
// is doing, so such a session counts as alive. The creators' lock is shared by all
// stores in the database, so its holder counts only if the caller is waiting to create
// a store ($3).
//
// The query also ends a writer that has been frozen for $1 milliseconds at a point
// where neither of the server's timeouts runs: between the messages of one request, or
// while it receives over a Unix socket. It ends only a session whose statement starts
// with this package's mark ($2), and so never another program's.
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

// A writeLock says which locks a write needs, and how to take them.
type writeLock struct {
	take     func(*Session) error // waits for the lock for one turn
	creating bool                 // take also asks for the creators' lock
}

// lockToWrite takes the writers' lock.
func (s *Session) lockToWrite() error { return s.Script(lockState, endTurns) }

// lockToCreate takes the creators' lock, and reports whether the store has yet to be
// made. If there is a store already, it takes the writers' lock too.
func (s *Session) lockToCreate() (fresh bool, err error) {
	if err := s.Script(lockCreation); err != nil {
		return false, err
	}
	const query = `SELECT FROM pg_tables WHERE tablename = 'alknet_state' AND schemaname = ANY (current_schemas(false))`
	found, err := s.Exec(query)
	if err != nil {
		return false, err
	}
	if found == 0 {
		return true, s.Script(endTurns)
	}
	return false, s.lockToWrite()
}

// beginWrite begins a transaction, and takes lock. It waits for the lock in short
// turns, each in a new transaction, and not in one long wait. That way it hears from
// the server regularly, a pooler gets its connection back between turns, and a writer
// that freezes while it waits does not block those behind it.
func (s *Session) beginWrite(lock writeLock) error {
	limits := wait.LimitsOf(s.ctx)
	what := "another writer of " + s.pool.String()
	w := wait.For(s.ctx, what, limits.Stuck)
	began := time.Now()
	for {
		allowed, err := s.configureWrite(limits)
		if err != nil {
			return err
		}
		err = lock.take(s)
		overdue := allowed > 0 && time.Since(began) >= allowed
		if ServerError(err).Code != lockNotAvailable || overdue {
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

// configureWrite begins a transaction with the settings for a write. It returns the
// lock_timeout that the user has set, or 0 if there is none.
func (s *Session) configureWrite(limits wait.Limits) (allowed time.Duration, err error) {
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

// holderIsAlive rolls back a turn that did not get the lock, and reports whether the
// lock's holder shows a sign of life. If nobody holds the lock any more, that counts
// as such a sign.
func (s *Session) holderIsAlive(lock writeLock, limits wait.Limits) (bool, error) {
	if err := s.Script("ROLLBACK"); err != nil {
		return false, err
	}
	// If this role may not end sessions, ask again without that part. If it may not
	// even see them, assume that the holder is alive.
	for _, query := range []string{holdersQuery, strings.Replace(holdersQuery, "pg_terminate_backend(pid)", "false", 1)} {
		alive, err := Collect(s, pgx.RowTo[bool], query, limits.Frozen.Milliseconds(), mark, lock.creating)
		if ServerError(err).Code != InsufficientPrivilege {
			return len(alive) == 0 || slices.Contains(alive, true), err
		}
	}
	return true, nil
}
