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

// Serve is the whole life of a process that [Socket.Start] began. It returns when
// the time is up, ctx ends, or the socket is removed or replaced.
func (s Socket) Serve(ctx context.Context) error {
	isolate()
	held, err := read(os.Stdin)
	if err != nil {
		return err
	}
	defer held.Wipe()
	// This timer is for a wall clock that is set back.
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

// listen makes the socket under another name and renames it, so that of two
// processes that start at once, both succeed and one stays.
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
	// After a sleep, a client may come before the next tick.
	if err == nil && request[0] == version && !held.expired() {
		_ = held.write(conn)
	}
}
