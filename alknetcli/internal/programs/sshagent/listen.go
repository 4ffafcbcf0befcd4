package sshagent

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
)

// MaxPath is the most bytes that a socket's path can have on this system.
const MaxPath = len(syscall.RawSockaddrUnix{}.Path) - 1

// Listen makes a socket that only its owner can use, and that Close removes.
// It takes over the socket of an agent that was killed, and nothing else.
func Listen(ctx context.Context, path string) (*net.UnixListener, error) {
	// Package net would make an abstract socket, which every local user can reach.
	if strings.HasPrefix(path, "@") {
		path = "./" + path
	}
	if len(path) > MaxPath {
		return nil, fmt.Errorf("the socket's path is too long: %s has %d bytes, and the limit is %d; choose a shorter --socket", path, len(path), MaxPath)
	}
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != fs.ModeSocket || !abandoned(ctx, path) {
			return nil, fmt.Errorf("%s already exists: choose another --socket", path)
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	defer privateUmask()()
	return net.ListenUnix("unix", &net.UnixAddr{Name: path})
}

func abandoned(ctx context.Context, path string) bool {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
	if err == nil {
		_ = conn.Close()
	}
	return errors.Is(err, errRefused)
}
