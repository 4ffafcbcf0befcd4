//go:build linux || darwin

package background

import (
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/secret"
)

func newSocket(t *testing.T) Socket {
	dir := must(os.MkdirTemp("", "unlock")) // t.TempDir is too long for a socket on macOS
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return Socket(filepath.Join(dir, "socket"))
}

// newListener listens in this process, and accepts nothing by itself.
func newListener(t *testing.T) (Socket, *net.UnixListener) {
	s := newSocket(t)
	listener := must(net.ListenUnix("unix", &net.UnixAddr{Name: string(s)}))
	t.Cleanup(func() { _ = listener.Close() })
	return s, listener
}

func heldFor(left time.Duration) Held {
	return Held{Until: time.Now().Add(left), FileKeys: []secret.Bytes{secret.Take([]byte(fileKey))}, Passphrase: secret.Take([]byte(passphrase))}
}

// answerTo returns all that the serving side sends to a client with one request.
func answerTo(t *testing.T, request byte, held Held) []byte {
	s, listener := newListener(t)
	client := must(net.Dial("unix", string(s)))
	defer func() { _ = client.Close() }()
	must(client.Write([]byte{request}))
	answer(must(listener.AcceptUnix()), held)
	got, _ := io.ReadAll(client) // a refusal may reset the connection
	return got
}

// beAnotherUser makes every process at the other end of a socket count as a stranger's.
func beAnotherUser(t *testing.T) {
	ownUser = func() int { return os.Geteuid() + 1 }
	t.Cleanup(func() { ownUser = os.Geteuid })
}

func TestOnlyAValidRequestInTimeGetsAnAnswer(t *testing.T) {
	if len(answerTo(t, 1, heldFor(time.Hour))) == 0 {
		t.Error("a valid request gets no answer")
	}
	if got := answerTo(t, 2, heldFor(time.Hour)); len(got) > 0 {
		t.Errorf("a request of a later release gets %q", got)
	}
	// No timer runs here, as none has when a machine has just woken.
	if got := answerTo(t, 1, heldFor(-time.Second)); len(got) > 0 {
		t.Errorf("a request after the end gets %q", got)
	}
}

func TestNeitherSideTalksToAnotherUser(t *testing.T) {
	beAnotherUser(t)
	if got := answerTo(t, 1, heldFor(time.Hour)); len(got) > 0 {
		t.Errorf("another user gets %q", got)
	}
	s, _ := newListener(t)
	leftover.Check(t, func() {
		if _, err := s.Ask(); !errors.Is(err, errOtherUser) {
			t.Errorf("asking another user's process: got %v", err)
		}
	})
	// Were Stop to signal the listener, this test would end.
	if found, err := s.Stop(); !found || err != nil || exists(s) {
		t.Errorf("stopping another user's process: got %v, %v", found, err)
	}
}

func TestAClientGivesUpOnAProcessThatDoesNotAnswer(t *testing.T) {
	original := Patience
	if original != 2*time.Second {
		t.Errorf("docs/daily.md promises a wait of two seconds, not %v", original)
	}
	Patience = 100 * time.Millisecond
	defer func() { Patience = original }()
	s, _ := newListener(t)
	_, err := s.Ask()
	for errors.Is(err, os.ErrDeadlineExceeded) { // a busy machine was too slow even to send the request
		_, err = s.Ask()
	}
	if !errors.Is(err, ErrStuck) {
		t.Errorf("got %v", err)
	}
}

func TestStopRemovesTheSocketOfAProcessThatHasDied(t *testing.T) {
	s, listener := newListener(t)
	listener.SetUnlinkOnClose(false)
	must(0, listener.Close())
	for _, s := range []Socket{s + "/below", s, s} {
		if found, err := s.Stop(); found || err != nil || exists(s) {
			t.Errorf("%s: got %v, %v", s, found, err)
		}
	}
}

func TestAcceptReportsThatItHasStopped(t *testing.T) {
	_, listener := newListener(t)
	must(0, listener.Close())
	reported := false
	accept(listener, Held{}, func() { reported = true })
	if !reported {
		t.Error("the process would live on without answering")
	}
}

func exists(s Socket) bool {
	_, err := os.Lstat(string(s))
	return err == nil
}
