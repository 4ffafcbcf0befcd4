// Package postgrestest gives each test an empty PostgreSQL schema in which to make a
// store.
//
// It uses the server whose URL is in ALKNET_TEST_POSTGRES. If that is not set, it
// starts a throwaway cluster on loopback, using the PostgreSQL that is installed. The
// tests' TestMain must then call [Stop] before it exits.
package postgrestest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
)

var (
	server  = sync.OnceValues(start)
	running *cluster
)

// URL returns a connection URL for a new schema, which is dropped when the test ends.
// If PostgreSQL 13 or later is not available, the test is skipped, or fails if
// ALKNET_TEST_NO_SKIP is set.
func URL(t testing.TB) string {
	t.Helper()
	base, err := server()
	require(t, err)
	schema := "test_" + strings.ToLower(rand.Text())
	if err := execute(base.String(), "CREATE SCHEMA "+schema); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := execute(base.String(), "DROP SCHEMA "+schema+" CASCADE"); err != nil {
			t.Error(err)
		}
	})
	own, query := *base, base.Query()
	query.Set("search_path", schema)
	own.RawQuery = query.Encode()
	return own.String()
}

// Stop ends and removes the throwaway cluster, if one was started.
func Stop() {
	if running != nil {
		_ = running.run("pg_ctl", "stop", "-D", "data", "-m", "immediate")
		_ = os.RemoveAll(running.dir)
	}
}

func execute(connURL, statement string) error {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, connURL)
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, statement)
	return errors.Join(err, conn.Close(ctx))
}

type cluster struct{ bin, dir string }

func start() (*url.URL, error) {
	if given := os.Getenv("ALKNET_TEST_POSTGRES"); given != "" {
		return url.Parse(given)
	}
	bin, err := findPostgres()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "postgrestest")
	if err != nil {
		return nil, err
	}
	running = &cluster{bin, dir}
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	password := rand.Text()
	_, port, _ := net.SplitHostPort(address)
	err = os.WriteFile(filepath.Join(dir, "password"), []byte(password), 0o600)
	if err == nil {
		err = running.run("initdb", "-D", "data", "-U", "test", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "--no-locale", "--no-sync")
	}
	if err == nil {
		err = running.run("pg_ctl", "start", "-D", "data", "-l", "log", "-w", "-o", "-c listen_addresses=127.0.0.1 -c unix_socket_directories= -p "+port)
	}
	return &url.URL{Scheme: "postgres", User: url.UserPassword("test", password), Host: address, Path: "/postgres", RawQuery: "sslmode=disable"}, err
}

func freeAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

func (c *cluster) run(program string, args ...string) error {
	// The output goes to a file. With a pipe, Run would wait until the server, which
	// inherits the pipe, had exited.
	log, err := os.Create(filepath.Join(c.dir, program+".out"))
	if err != nil {
		return err
	}
	cmd := exec.Command(filepath.Join(c.bin, program), args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = c.dir, log, log
	if err = dropRoot(cmd); err == nil {
		err = cmd.Run()
	}
	if err = errors.Join(err, log.Close()); err != nil {
		out, _ := os.ReadFile(log.Name())
		return fmt.Errorf("%s: %w\n%s", program, err, out)
	}
	return nil
}
