package main

import (
	"bytes"
	"io"
	"net"
	"net/url"
	"slices"
	"sync"
	"testing"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
)

// A tripCounter counts the answers that follow a request, once the server has said
// that it is ready. It leaves out the pings that the pool sends on a slow machine.
type tripCounter struct {
	mu            sync.Mutex
	ready, asking bool
	trips         int
}

type writerFunc func(data []byte)

func (f writerFunc) Write(data []byte) (int, error) {
	f(data)
	return len(data), nil
}

func (c *tripCounter) request(data []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.asking = c.ready && !bytes.Contains(data, []byte("-- ping"))
}

func (c *tripCounter) answer(data []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.asking {
		c.trips++
	}
	c.asking = false
	c.ready = c.ready || bytes.HasSuffix(data, []byte("Z\x00\x00\x00\x05I"))
}

// roundTrips runs a command through a proxy that takes one connection.
func (n *node) roundTrips(args ...string) int {
	location, listener := must(url.Parse(n.store))(n), must(net.Listen("tcp", "127.0.0.1:0"))(n)
	server := must(net.Dial("tcp", location.Host))(n)
	var c tripCounter
	var relays sync.WaitGroup
	relays.Go(func() {
		client := must(listener.Accept())(n)
		_ = listener.Close()
		relays.Go(func() { _, _ = io.Copy(client, io.TeeReader(server, writerFunc(c.answer))) })
		_, _ = io.Copy(server, io.TeeReader(client, writerFunc(c.request)))
		_, _ = client.Close(), server.Close()
	})
	location.Host = listener.Addr().String()
	n.ok("", slices.Concat([]string{"--store", location.String()}, args)...)
	relays.Wait()
	return c.trips
}

func TestRoundTripsAfterLogin(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t)
	n.store = postgrestest.URL(t)
	n.restored().ok(bulk("value").json(), "import", "-")
	n.granting()
	asReader := []string{"--grant", "all", "--identity", "reader.txt", "--trust", n.line("key", "signer")}
	get, run := []string{"get", "NAME_7"}, []string{"run", "--", binary, "version"}
	for _, c := range []struct {
		args  []string
		trips int
	}{{get, 2}, {run, 3}, {slices.Concat(asReader, get), 1}, {slices.Concat(asReader, run), 1}} {
		if got := n.roundTrips(c.args...); got != c.trips {
			t.Errorf("%q takes %d round trips, want %d", c.args, got, c.trips)
		}
	}
}
