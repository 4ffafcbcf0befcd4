// Package sshagent serves a fixed set of derived keys by the SSH agent protocol.
package sshagent

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"net"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"

	"github.com/alknet/vault/alknetcli/internal/formats/keyformat"
	"github.com/alknet/vault/vaultsvc"
)

// Serve answers clients until ctx ends. The listener stays the caller's to close.
func Serve(ctx context.Context, listener *net.UnixListener, keys []*vaultsvc.DerivedKey) error {
	a, err := newFixedAgent(keys)
	if err != nil {
		return err
	}
	// Package agent logs each refusal, which must not be fatal when nothing reads standard error.
	signal.Ignore(syscall.SIGPIPE)
	defer context.AfterFunc(ctx, func() { _ = listener.SetDeadline(time.Now()) })()
	for {
		conn, err := listener.Accept()
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE):
			time.Sleep(100 * time.Millisecond) // until a client hangs up
		case err != nil:
			return err
		default:
			go answer(a, conn)
		}
	}
}

func answer(a agent.Agent, conn net.Conn) {
	_ = agent.ServeAgent(a, conn) // it ends when the client hangs up
	_ = conn.Close()
}

type fixedAgent struct {
	signers []ssh.Signer
	listing []*agent.Key
}

func newFixedAgent(keys []*vaultsvc.DerivedKey) (*fixedAgent, error) {
	a := new(fixedAgent)
	for _, key := range keys {
		signer, err := ssh.NewSignerFromSigner(key)
		if err != nil {
			return nil, err
		}
		public := signer.PublicKey()
		a.signers = append(a.signers, signer)
		a.listing = append(a.listing, &agent.Key{Format: public.Type(), Blob: public.Marshal(), Comment: keyformat.Comment(key)})
	}
	return a, nil
}

func (a *fixedAgent) List() ([]*agent.Key, error) { return a.listing, nil }

func (a *fixedAgent) Signers() ([]ssh.Signer, error) { return a.signers, nil }

func (a *fixedAgent) Sign(key ssh.PublicKey, data []byte) (*ssh.Signature, error) {
	for i, listed := range a.listing {
		if bytes.Equal(listed.Blob, key.Marshal()) {
			return a.signers[i].Sign(rand.Reader, data)
		}
	}
	return nil, errors.New("this agent does not hold that key")
}

var errFixed = errors.New("this agent's keys are fixed: stop it to take them away")

func (*fixedAgent) Add(agent.AddedKey) error   { return errFixed }
func (*fixedAgent) Remove(ssh.PublicKey) error { return errFixed }
func (*fixedAgent) RemoveAll() error           { return errFixed }
func (*fixedAgent) Lock([]byte) error          { return errFixed }
func (*fixedAgent) Unlock([]byte) error        { return errFixed }
