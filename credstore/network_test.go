package credstore_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
)

// A call is one use of a store through a proxy. After do has returned err and
// the server is back, check tries the same handle again.
type call struct {
	do    func(context.Context) error
	check func(err error)
}

func readCall(x *proxy) call {
	x.create(values{"a": "1"})
	b := x.connect() // not yet used, so the login is among the steps
	var names []string
	do := func(ctx context.Context) (err error) {
		names, err = credstore.PeekNames(ctx, b, "")
		return err
	}
	return call{do, func(err error) {
		if err != nil {
			x.ok(do(x.ctx))
		}
		if len(names) != 1 {
			x.Errorf("read %q", names)
		}
	}}
}

func writeCall(x *proxy) call {
	s := x.create(values{"a": "1"})
	do := func(ctx context.Context) error { return s.Set(ctx, "a", []byte("2")) }
	return call{do, func(err error) {
		x.ok(s.Set(x.ctx, "b", nil))
		got := x.contents(s)["a"]
		if got == "2" {
			x.is(err, credstore.ErrOutcomeUnknown)
		} else if got != "1" || err == nil {
			x.Errorf("the value is %q after %v", got, err)
		}
		x.holds(s, values{"a": got, "b": ""})
	}}
}

func createCall(x *proxy) call {
	b, vault := x.connect(), phrase(0)
	x.is(failure(credstore.PeekState(x.ctx, b)), credstore.ErrNoStore)
	do := func(ctx context.Context) error { return failure(credstore.Create(ctx, b, vault)) }
	return call{do, func(err error) {
		again := do(x.ctx)
		if errors.Is(again, credstore.ErrStoreExists) {
			x.is(err, credstore.ErrOutcomeUnknown)
		} else if again != nil || err == nil {
			x.Errorf("got %v, and then %v", err, again)
		}
		x.holds(x.open(vault), values{})
	}}
}

func TestFaultAtEachStep(t *testing.T) {
	slow(t)
	t.Parallel()
	limits := brief
	limits.Silent = 2 * brief.Notice
	// Heartbeats and turns at the lock would count as steps.
	undisturbed := wait.WithLimits(t.Context(), wait.Limits{Notice: time.Hour})
	g := newCrowd(t)
	defer g.wg.Wait()
	for name, prepare := range map[string]func(*proxy) call{"read": readCall, "write": writeCall, "create": createCall} {
		x := postgresPlace(t).proxied()
		clean := prepare(x)
		steps := x.steps(func() error { return clean.do(undisturbed) })
		for step := 1; step <= steps; step++ {
			for kind, f := range map[string]fault{"cut": cut, "silence": silence} {
				g.run(fmt.Sprint(name, "/", kind, "/", step), func(t *testing.T) {
					x := postgresPlace(t).proxied()
					if name == "read" {
						x.place = x.with("connect_timeout=2")
					}
					c := prepare(x)
					x.set(atStep(step, f))
					err := c.do(wait.WithLimits(x.ctx, limits))
					x.restart()
					if err != nil {
						x.says(err, "127.0.0.1")
					}
					c.check(err)
				})
			}
		}
	}
}

func atCommit(f fault) rule {
	return func(p packet) (fault, int) {
		if p.toServer && bytes.Contains(p.data, []byte("COMMIT\x00")) {
			return f, 0
		}
		return none, 0
	}
}

func TestCommitThatArrivesLate(t *testing.T) {
	slow(t)
	t.Parallel()
	x := postgresPlace(t).proxied()
	s := x.create(nil)
	x.set(atCommit(freeze)) // the server is up, and can say that it is doing nothing
	limits := brief
	limits.Frozen, limits.Silent = time.Minute, 2*time.Second
	ctx, announced := x.hurried(limits)
	err := s.Set(ctx, "a", []byte("1"))
	x.is(err, credstore.ErrOutcomeUnknown)
	x.says(err, "audit log")
	x.says(err, "gave up")
	announced("waiting for an answer from postgres://")
	x.thaw()
	x.ok(s.Set(x.ctx, "b", []byte("2")))
	x.holds(s, values{"a": "1", "b": "2"})
}

func TestCertainFailureIsNotCalledUnknown(t *testing.T) {
	p := postgresPlace(t)
	s := p.create(nil)
	ctx, cancel := context.WithCancel(p.ctx)
	cancelled := backend.Unwrap(p.connect()).WriteTx(ctx, func(backend.Writer) error {
		cancel()
		return nil
	})
	p.is(cancelled, context.Canceled)
	p.admin(`CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE 'no'; END$$;
		CREATE CONSTRAINT TRIGGER refuse AFTER INSERT ON alknet_audit INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION refuse()`)
	for _, err := range []error{cancelled, s.Set(p.ctx, "a", nil)} {
		if err == nil || errors.Is(err, credstore.ErrOutcomeUnknown) {
			t.Errorf("got %v", err)
		}
	}
}

func TestCloseDoesNotWaitForASilentServer(t *testing.T) {
	t.Parallel()
	x := postgresPlace(t).proxied()
	x.place = x.with("connect_timeout=600")
	x.create(nil)
	b := x.connect()
	x.ok(failure(credstore.PeekState(x.ctx, b)))
	x.set(atStep(1, silence))
	// Only Close can end these: one is after its login, and one at it.
	ctx := wait.WithLimits(x.ctx, wait.Limits{Notice: time.Hour})
	ended := make(chan error)
	peek := func() { ended <- failure(credstore.PeekState(ctx, b)) }
	go peek()
	<-x.struck
	go peek()
	time.Sleep(brief.Notice)
	x.ok(b.Close())
	for range 2 {
		if <-ended == nil {
			t.Error("a call succeeded")
		}
	}
}

func TestIdleConnectionThatWentSilentIsReplaced(t *testing.T) {
	slow(t)
	t.Parallel()
	x := postgresPlace(t).proxied()
	x.place = x.with("pool_ping_timeout=200ms&pool_max_conns=1")
	s := x.create(values{"a": "1"})
	x.set(atStep(1, freeze))
	time.Sleep(1200 * time.Millisecond) // the pool pings after a second
	x.holds(s, values{"a": "1"})
}

func TestSlowLinkIsNotCutOff(t *testing.T) {
	slow(t)
	t.Parallel()
	runOn(t, servers, func(p place) {
		x := p.proxied()
		s := x.create(nil)
		want := values{"large": strings.Repeat("x", 4<<20)} // 170 packets
		x.locked(func() { x.pace = 2 * outlast / 170 })
		limits := brief
		limits.Frozen *= 2
		ctx, _ := x.hurried(limits)
		x.ok(failure(s.Import(ctx, want.credentials(), false, nil)))

		// Buffers take this one whole, so the server is idle while a writer reads it.
		want["small"] = strings.Repeat("x", 240<<10) // 10 packets
		x.ok(s.Set(ctx, "small", []byte(want["small"])))
		x.set(func(p packet) (fault, int) {
			x.pace = 0
			if !p.toServer && len(p.data) > 1<<10 {
				x.pace = outlast / 9
			}
			return none, 0
		})
		limits.Frozen, limits.Silent = brief.Frozen, brief.Frozen
		ctx, _ = x.hurried(limits)
		x.ok(s.Set(ctx, "small", []byte(want["small"])))
		p.holds(p.open(phrase(0)), want)
	})
}

func TestRoundTripsOfReads(t *testing.T) {
	x := postgresPlace(t).proxied()
	s := x.create(numbered(3000))
	for name, c := range map[string]struct {
		trips int
		do    func() error
	}{
		"State":  {1, func() error { return failure(s.State(x.ctx)) }},
		"Get":    {1, func() error { return failure(s.Get(x.ctx, "name00001")) }},
		"GetAll": {2, func() error { return failure(s.GetAll(x.ctx, "name", nil)) }},
	} {
		if steps := x.steps(c.do); steps != 2*c.trips {
			t.Errorf("%s takes %d round trips, want %d", name, steps/2, c.trips)
		}
	}
}

func TestALostCommitIsAnUnknownOutcome(t *testing.T) {
	x := postgresPlace(t).proxied()
	db := x.bare()
	x.set(atCommit(cut))
	x.is(db.WriteTx(x.ctx, func(backend.Writer) error { return nil }), credstore.ErrOutcomeUnknown)

	// A connection that is lost before the commit leaves no doubt.
	err := db.WriteTx(x.ctx, func(w backend.Writer) error {
		x.restart()
		x.says(failure(w.State()), "lost the connection")
		return nil
	})
	if x.says(err, "lost the connection"); errors.Is(err, credstore.ErrOutcomeUnknown) {
		t.Errorf("got %v", err)
	}
	x.ok(db.WriteTx(x.ctx, func(backend.Writer) error { return nil }))
}

func TestABusyWriterSendsHeartbeats(t *testing.T) {
	x := postgresPlace(t).proxied()
	limits := wait.LimitsOf(x.ctx)
	limits.Notice = brief.Notice
	x.ok(x.bare().WriteTx(wait.WithLimits(x.ctx, limits), func(backend.Writer) error {
		heard := make(chan struct{}, 1)
		x.set(func(packet) (fault, int) {
			select {
			case heard <- struct{}{}:
			default:
			}
			return none, 0
		})
		select {
		case <-heard:
			return nil
		case <-time.After(limits.Frozen):
			return errors.New("the server has heard nothing")
		}
	}))
}

func TestNoRequestIsMuchOver512KiB(t *testing.T) {
	x := postgresPlace(t).proxied()
	db, largest := x.bare(), 0
	x.set(func(p packet) (fault, int) {
		if p.toServer {
			largest = max(largest, p.offset+len(p.data))
		}
		return none, 0
	})
	var records []backend.Record
	for i, size := range []int{300 << 10, 300 << 10, 1100 << 10, 1} {
		records = append(records, backend.Record{Name: fmt.Sprint(i), Envelope: make([]byte, size)})
		_, _ = rand.Read(records[i].Envelope)
	}
	x.ok(db.WriteTx(x.ctx, func(w backend.Writer) error { return w.Put(records) }))
	x.locked(func() {
		if largest > 513<<10 {
			t.Errorf("a request has %d bytes", largest)
		}
	})
	for _, want := range records {
		if _, got, err := db.Get(x.ctx, want.Name); err != nil || !bytes.Equal(got.Envelope, want.Envelope) {
			t.Errorf("record %s differs, or %v", want.Name, err)
		}
	}
}

func TestOfSeveralHostsOnlyTheOneInUseIsNamedOrAsked(t *testing.T) {
	p := postgresPlace(t)
	p.bare()
	p.admin(`CREATE VIEW alknet_views AS SELECT 'web' AS name, 1 AS part, ''::bytea AS body FROM pg_sleep(0.1)`)
	down, calls := must(net.Listen("tcp", "127.0.0.1:0")), new(atomic.Int32)
	defer func() { p.ok(down.Close()) }()
	go func() {
		for conn, err := down.Accept(); err == nil; conn, err = down.Accept() {
			calls.Add(1)
			_ = conn.Close()
		}
	}()
	x := p.proxied()
	up := must(url.Parse(x.location)).Host
	x.location = strings.Replace(x.location, up, down.Addr().String()+","+up, 1)
	b, limits := x.connect(), wait.LimitsOf(p.ctx)
	limits.Notice = 20 * time.Millisecond // so the slow query is checked on
	p.ok(backend.Unwrap(b).ReadTx(wait.WithLimits(p.ctx, limits), func(r backend.Reader) error { return failure(r.View("web")) }))
	if calls.Load() != 1 || !strings.Contains(b.String(), up) || !strings.Contains(b.Location(), up) {
		t.Errorf("the host that is down was called %d times, and the store is %s at %s", calls.Load(), b, b.Location())
	}
}
