package node

import (
	"context"
	"errors"
	"path/filepath"
	"time"

	"github.com/alknet/vault/node/internal/background"
	"github.com/alknet/vault/node/internal/keysource"
)

// UnlockOptions are the settings of [Node.Unlock].
type UnlockOptions struct {
	// For is how long the home stays unlocked. Time during which the machine sleeps
	// counts.
	For time.Duration
	// Command starts the background process. It is the absolute path of a program,
	// followed by its arguments. The node adds the socket's path as a last argument, which
	// the program must pass to [ServeUnlock]. The program gets no environment variables.
	Command []string
}

// Unlock lets every node of this user open the home's saved phrases without their password
// and passphrase, and returns the time at which that ends. It starts a background process
// that holds the files' keys, and needs Linux or macOS.
//
// Unlock itself needs the password and passphrase, even if the home is unlocked already.
// Saving a phrase or changing a password still needs them too.
func (n *Node) Unlock(ctx context.Context, o UnlockOptions) (until time.Time, err error) {
	switch {
	case o.For < time.Second:
		return time.Time{}, usagef("--for must be a second or more")
	case len(o.Command) == 0:
		return time.Time{}, usagef("an unlock needs a Command that starts its background process")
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
	keys := &keysource.Keys{Options: n.keys.Options} // with no UnlockSocket, so that they need the real password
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

// ServeUnlock runs the background process that [Node.Unlock] starts. The program must do
// nothing else, since ServeUnlock reads standard input and closes the other files that the
// process inherited. It returns when the unlock ends or ctx does. The caller should end
// ctx on SIGTERM.
func ServeUnlock(ctx context.Context, socket string) error {
	return background.Socket(socket).Serve(ctx)
}

// Lock ends the home's unlock, and reports whether there was one. Nodes that are open,
// including this one, keep the phrases that they have already read.
func (n *Node) Lock() (wasUnlocked bool, err error) {
	socket, err := n.unlockSocket()
	if err != nil {
		return false, err
	}
	return socket.Stop()
}

// UnlockedUntil returns the time at which the home's unlock ends, or the zero time if it
// is not unlocked. It also returns the zero time if this node has opened or saved a
// protected phrase whose key the unlock lacks, since the next node will need the password
// for that.
func (n *Node) UnlockedUntil() time.Time { return n.keys.HeldUntil().Truncate(time.Second) }

// unlockSocket returns where the background process listens. That is in the home, and not
// in a runtime folder, so that Lock finds it from any session.
func (n *Node) unlockSocket() (background.Socket, error) {
	path, err := n.configPath("unlock.sock")
	if err != nil {
		return "", err
	}
	path, err = filepath.Abs(path)
	return background.Socket(path), err
}
