package background

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"time"
)

// Serve is all that the process from [Socket.Start] does. It reads the secrets from
// standard input, and gives them to clients. It returns when the time is up, when ctx
// ends, or when the socket is removed or replaced.
func (s Socket) Serve(ctx context.Context) error {
	isolate()
	held, err := read(os.Stdin)
	if err != nil {
		return err
	}
	defer held.Wipe()
	// The loop below goes by the wall clock. This timer ends the process even if that
	// clock is set back.
	ctx, cancel := context.WithTimeout(ctx, time.Until(held.Until))
	defer cancel()

	listener, file, err := s.listen()
	if err != nil {
		return err
	}
	defer func() {
		if s.is(file) {
			_ = os.Remove(string(s))
		}
		_ = listener.Close()
	}()
	if _, err := io.WriteString(os.Stdout, ready); err != nil {
		return err
	}
	go accept(listener, held, cancel)

	ticks := time.Tick(time.Second)
	for !held.expired() && s.is(file) {
		select {
		case <-ctx.Done():
			return nil
		case <-ticks:
		}
	}
	return nil
}

// listen makes the socket under a temporary name, and then renames it. So if two processes
// start at once, both succeed, and the one whose socket was replaced soon ends.
func (s Socket) listen() (*net.UnixListener, fs.FileInfo, error) {
	draft := filepath.Join(filepath.Dir(string(s)), fmt.Sprint(".u", os.Getpid()))
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: draft})
	if err != nil {
		return nil, nil, err
	}
	file, err := os.Lstat(draft)
	if err == nil {
		err = os.Rename(draft, string(s))
	}
	if err != nil {
		return nil, nil, errors.Join(err, listener.Close())
	}
	listener.SetUnlinkOnClose(false)
	return listener, file, nil
}

// is reports whether the socket's path still leads to the file that this process made.
func (s Socket) is(file fs.FileInfo) bool {
	now, err := os.Lstat(string(s))
	return err == nil && os.SameFile(file, now)
}

func accept(listener *net.UnixListener, held Held, failed func()) {
	defer failed()
	for {
		conn, err := listener.AcceptUnix()
		if err != nil {
			return
		}
		go answer(conn, held)
	}
}

func answer(conn *net.UnixConn, held Held) {
	defer func() { _ = conn.Close() }()
	if _, err := admit(conn); err != nil {
		return
	}
	var request [1]byte
	_, err := io.ReadFull(conn, request[:])
	// Check the time here too: after the machine has slept, a client may come before Serve
	// has noticed.
	if err == nil && request[0] == version && !held.expired() {
		_ = held.write(conn)
	}
}
