package background

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"syscall"
	"time"
)

// Patience is how long either side waits for the other. Tests shorten it.
var Patience = 2 * time.Second

// ErrStuck means that a background process is there, and did not answer in time.
var ErrStuck = errors.New("the unlock's background process does not answer")

var errOtherUser = errors.New("the process at the other end of the socket belongs to another user")

// ownUser returns the only user whose processes may use the socket. Tests replace it.
var ownUser = os.Geteuid

// Socket is the path at which a home's background process listens.
type Socket string

// Ask returns what the background process holds, for the caller to wipe.
func (s Socket) Ask() (Held, error) {
	conn, _, err := s.dial()
	if err != nil {
		return Held{}, err
	}
	defer func() { _ = conn.Close() }()
	if _, err := conn.Write([]byte{version}); err != nil {
		return Held{}, err
	}
	held, err := read(conn)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return Held{}, ErrStuck
	}
	return held, err
}

// Stop ends the background process, and reports whether one was listening. It uses a
// signal, so it works even if the process no longer answers.
func (s Socket) Stop() (found bool, err error) {
	conn, pid, err := s.dial()
	if isAbsent(err) {
		return false, nil
	}
	found = err == nil || errors.Is(err, errOtherUser) || errors.Is(err, fs.ErrPermission)
	if err == nil {
		defer func() { _ = conn.Close() }()
		defer terminate(pid)
	}
	// Without its socket, even a process that the signal cannot reach gives nothing away.
	// It notices within a second, and ends.
	err = os.Remove(string(s))
	if isAbsent(err) {
		return found, nil
	}
	return found, err
}

func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

func (s Socket) dial() (conn *net.UnixConn, pid int, err error) {
	// Most homes have no socket. Looking for the file first saves them the time to set up
	// package net.
	if _, err := os.Lstat(string(s)); err != nil {
		return nil, 0, err
	}
	conn, err = net.DialUnix("unix", nil, &net.UnixAddr{Name: string(s)})
	if err != nil {
		return nil, 0, err
	}
	pid, err = admit(conn)
	if err != nil {
		_ = conn.Close()
		return nil, 0, err
	}
	return conn, pid, nil
}

// admit checks that the process at the other end belongs to this user, and returns its ID.
// It also sets the connection's deadline. Clients call it too, because another user's
// process could hand them a passphrase that gives other keys.
func admit(conn *net.UnixConn) (pid int, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, err
	}
	var uid int
	var errPeer error
	err = raw.Control(func(fd uintptr) { uid, pid, errPeer = peer(int(fd)) })
	if err != nil || errPeer != nil {
		return 0, errors.Join(err, errPeer)
	}
	if uid != ownUser() {
		return 0, errOtherUser
	}
	return pid, conn.SetDeadline(time.Now().Add(Patience))
}
