// Package actor serves a vault's operations from one goroutine, over a channel,
// for programs that want calls to be cancellable and to run one at a time.
//
// It works in process only: the seed never leaves it. Each method of [Client]
// does what the [vaultsvc.Vault] method of that name does.
//
// A call whose context ends returns the context's error. If the operation had
// begun, the actor finishes it and wipes its result. A cancelled Unlock or
// UnlockNew leaves the vault locked.
package actor

import (
	"context"
	"errors"
	"sync"

	"github.com/alknet/vault/vaultsvc"
)

// ErrStopped is returned by every call after [Client.Stop].
var ErrStopped = errors.New("the vault actor has stopped")

// Client is the only way to reach an actor's vault. It is safe for concurrent use.
// The zero value has no actor, and acts as one that has stopped.
type Client struct {
	requests chan func(*vaultsvc.Vault)
	stop     func()
	stopped  chan struct{}
}

// Spawn starts an actor with a new, locked vault. Call [Client.Stop] to end it.
func Spawn(options ...vaultsvc.Option) *Client {
	vault, stopping := vaultsvc.New(options...), make(chan struct{})
	c := &Client{
		requests: make(chan func(*vaultsvc.Vault)),
		stop:     sync.OnceFunc(func() { close(stopping) }),
		stopped:  make(chan struct{}),
	}
	go func() {
		defer close(c.stopped)
		defer vault.Lock()
		for {
			select {
			case serve := <-c.requests:
				serve(vault)
			case <-stopping:
				return
			}
		}
	}()
	return c
}

// Stop waits for the running call, locks the vault and ends the actor's
// goroutine. It may be repeated.
func (c *Client) Stop() {
	if c.stopped == nil {
		return
	}
	c.stop()
	<-c.stopped
}

// call runs operation on the actor. If the caller has left by the time it
// succeeds, the actor passes the result to discard, unless that is nil.
func call[T any](ctx context.Context, c *Client, operation func(*vaultsvc.Vault) (T, error), discard func(*vaultsvc.Vault, T)) (T, error) {
	type result struct {
		value T
		err   error
	}
	var zero T
	if err := ctx.Err(); err != nil {
		return zero, err
	}
	if c.stopped == nil {
		return zero, ErrStopped
	}
	// With no buffer, a result has exactly one owner: the caller or the actor.
	reply := make(chan result)
	serve := func(vault *vaultsvc.Vault) {
		value, err := operation(vault)
		select {
		case reply <- result{value, err}:
		case <-ctx.Done():
			if err == nil && discard != nil {
				discard(vault, value)
			}
		}
	}
	select {
	case c.requests <- serve:
	case <-c.stopped:
		return zero, ErrStopped
	case <-ctx.Done():
		return zero, ctx.Err()
	}
	select {
	case r := <-reply:
		return r.value, r.err
	case <-ctx.Done():
		return zero, ctx.Err()
	}
}
