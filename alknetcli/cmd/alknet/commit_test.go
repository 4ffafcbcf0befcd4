package main

import (
	"bytes"
	"io"
	"net"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
)

// heldCommitProxy returns a URL for the same store. It hangs up on a client that
// commits its CREATE TABLE, and passes that COMMIT on only when release is called.
func heldCommitProxy(t *testing.T, store string) (proxied string, release func()) {
	location, listener := must(url.Parse(store))(t), must(net.Listen("tcp", "127.0.0.1:0"))(t)
	address, released := location.Host, make(chan struct{})
	var connections sync.WaitGroup
	release = sync.OnceFunc(func() {
		close(released)
		_ = listener.Close()
		connections.Wait()
	})
	t.Cleanup(release)
	connections.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			connections.Go(func() { heldCommitRelay(client, must(net.Dial("tcp", address))(t), released) })
		}
	})
	location.Host = listener.Addr().String()
	return location.String(), release
}

func heldCommitRelay(client, server net.Conn, released <-chan struct{}) {
	answered := make(chan struct{})
	go func() {
		_, _ = io.Copy(client, server)
		close(answered)
	}()
	defer func() { _, _ = client.Close(), server.Close() }()
	created := false
	for buf := make([]byte, 1<<16); ; {
		count, err := client.Read(buf)
		if err != nil {
			return
		}
		sent := bytes.ToLower(buf[:count])
		created = created || bytes.Contains(sent, []byte("create table"))
		if created && bytes.Contains(sent, []byte("commit\x00")) {
			_ = client.Close()
			<-released
			_, _ = server.Write(buf[:count])
			<-answered
			return
		}
		_, _ = server.Write(buf[:count])
	}
}

func TestInitWhoseCommitArrivesLate(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t)
	n.store = postgrestest.URL(t)
	proxied, release := heldCommitProxy(t, n.store)
	first := n.run("", "init", "--store", proxied)
	if first.status != 1 || !strings.Contains(first.stderr, "again to finish") || len(must(os.ReadDir(n.path("home/phrases")))(t)) != 1 {
		t.Fatalf("%+v", first)
	}
	release()
	n.equal(n.ok("", "init"), first.stdout)
	n.ok(first.stdout, "phrase", "check")
	if again := n.run("", "init"); again.status != 1 || again.stdout != "" {
		t.Errorf("a third init: %+v", again)
	}
}

func TestKeysDoNotWaitForASilentServer(t *testing.T) {
	slow(t)
	t.Parallel()
	n, silent := newNode(t).restored(), must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer func() { n.check(silent.Close()) }()
	r := n.run("", "key", "ethereum", "--store", "postgres://node@"+silent.Addr().String()+"/vault")
	if r.status != 0 || r.stdout != n.ok("", "key", "ethereum") || !strings.Contains(r.stderr, "did not answer in time") {
		t.Errorf("%+v", r)
	}
}
