package postgrestest

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// With server_round_robin, one transaction after another gets a different session on
// the server. A test then fails if the code relies on something that it left in a
// session.
const bouncerConfig = `[databases]
store = host=%s port=%d dbname=%s connect_query='SET search_path = %s'
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = scram-sha-256
auth_file = password
pool_mode = transaction
server_round_robin = 1
`

// PooledURL is like [URL], but the URL leads through a PgBouncer in transaction mode,
// which listens on loopback until the test ends. If PgBouncer is not installed, the
// test is skipped, or fails if ALKNET_TEST_NO_SKIP is set.
func PooledURL(t testing.TB) string {
	t.Helper()
	program, err := findBouncer()
	require(t, err)
	server, err := pgconn.ParseConfig(URL(t))
	require(t, err)
	address, err := freeAddress()
	require(t, err)
	// PgBouncer may run as another user, who could not enter a folder from t.TempDir.
	dir, err := os.MkdirTemp("", "pgbouncer")
	require(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	require(t, configureBouncer(dir, address, server))

	cmd := exec.CommandContext(t.Context(), program, "-q", "pgbouncer.ini")
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	require(t, dropRoot(cmd))
	require(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	require(t, awaitListener(address))
	pooled := url.URL{Scheme: "postgres", User: url.UserPassword(server.User, server.Password), Host: address, Path: "/store"}
	return pooled.String()
}

func configureBouncer(dir, address string, server *pgconn.Config) error {
	_, port, _ := net.SplitHostPort(address)
	database := cmp.Or(server.Database, server.User)
	config := fmt.Sprintf(bouncerConfig, server.Host, server.Port, database, server.RuntimeParams["search_path"], port)
	users := strconv.Quote(server.User) + " " + strconv.Quote(server.Password) + "\n"
	return errors.Join(
		os.WriteFile(filepath.Join(dir, "pgbouncer.ini"), []byte(config), 0o644),
		os.WriteFile(filepath.Join(dir, "password"), []byte(users), 0o600))
}

func awaitListener(address string) error {
	deadline := time.Now().Add(30 * time.Second)
	for {
		conn, err := net.Dial("tcp", address)
		if err == nil {
			return conn.Close()
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("PgBouncer did not start: %w", err)
		}
		time.Sleep(2 * time.Millisecond)
	}
}
