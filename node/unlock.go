package node

import (
	"context"
	"errors"
	"path/filepath"
	"time"

	"github.com/alknet/vault/node/internal/background"
	"github.com/alknet/vault/node/internal/unlock"
)

// UnlockOptions are the settings of [Node.Unlock].
type UnlockOptions struct {
	// For is how long the home stays unlocked, by the wall clock.
	For time.Duration
	// Command is the absolute path and the arguments of a program that calls
	// [ServeUnlock] with one more argument, which is added. It gets no variables.
	Command []string
}

// Unlock takes the password and passphrase of the saved phrases, even if the home
// is unlocked already, and returns until when no node of this user and home will
// need them. It leaves a background process, and needs Linux or macOS.
//
// Saving a phrase, or changing a password, still needs them.
func (n *Node) Unlock(ctx context.Context, o UnlockOptions) (until time.Time, err error) {
	switch {
	case o.For < time.Second:
		return time.Time{}, usagef("--for must be a second or more")
	case len(o.Command) == 0:
		return time.Time{}, usagef("an unlock needs a Command")
	case n.keys.HasGiven():
		return time.Time{}, usagef("unlock is for saved phrases: leave out --phrase-file, --phrase-command and their variables")
	}
	socket, err := n.unlockSocket()
	if err != nil {
		return time.Time{}, err
	}
	if err := socket.Check(); err != nil {
		return time.Time{}, err
	}
	if _, err := n.requireSaved(); err != nil {
		return time.Time{}, err
	}
	keys := &unlock.Keys{Options: n.keys.Options} // these have no background process to lean on
	defer keys.Close()
	held, err := keys.Gather(ctx)
	if err != nil {
		return time.Time{}, err
	}
	if len(held.FileKeys) == 0 && held.Passphrase.Len() == 0 {
		return time.Time{}, errors.New(`there is nothing to unlock, since the phrase has no password: "alknet phrase protect" gives it one`)
	}
	held.Until = time.Now().Add(o.For)
	if err := socket.Start(ctx, o.Command, held); err != nil {
		return time.Time{}, err
	}
	return held.Until.Truncate(time.Second), nil
}

// ServeUnlock is the background process of [Node.Unlock], and must be all that its
// program does: it takes over the process's files. It returns when the unlock or
// ctx ends, and ctx should end on SIGTERM.
func ServeUnlock(ctx context.Context, socket string) error {
	return background.Socket(socket).Serve(ctx)
}

// Lock ends the home's unlock, and reports whether there was one. Nodes that are
// open, this one included, keep the phrases that they have read.
func (n *Node) Lock() (wasUnlocked bool, err error) {
	socket, err := n.unlockSocket()
	if err != nil {
		return false, err
	}
	return socket.Stop()
}

// UnlockedUntil returns when the home's unlock ends. It is the zero time if there is
// none, or if the node has had to open or save a phrase that the unlock does not open.
func (n *Node) UnlockedUntil() time.Time { return n.keys.HeldUntil().Truncate(time.Second) }

// unlockSocket is in the home, so that Lock finds it whatever the variables say.
func (n *Node) unlockSocket() (background.Socket, error) {
	path, err := n.configPath("unlock.sock")
	if err != nil {
		return "", err
	}
	path, err = filepath.Abs(path)
	return background.Socket(path), err
}
