// Package sshagent serves a fixed set of derived keys by the SSH agent protocol.
package sshagent

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"syscall"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"

	"github.com/alknet/vault/alknetcli/internal/keyformat"
	"github.com/alknet/vault/vaultsvc"
)

// Listen makes a socket that only its owner can use, and that Close removes.
// It takes over the socket of an agent that was killed, and nothing else.
func Listen(ctx context.Context, path string) (net.Listener, error) {
	if info, err := os.Lstat(path); err == nil {
		conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
		if err == nil {
			_ = conn.Close()
		}
		if info.Mode().Type() != fs.ModeSocket || !errors.Is(err, syscall.ECONNREFUSED) {
			return nil, fmt.Errorf("%s already exists: choose another --socket", path)
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	defer privateUmask()()
	return new(net.ListenConfig).Listen(ctx, "unix", path)
}

// Serve answers clients until ctx ends, and then closes listener.
func Serve(ctx context.Context, listener net.Listener, keys []*vaultsvc.DerivedKey) error {
	defer func() { _ = listener.Close() }()
	a := new(fixedAgent)
	for _, key := range keys {
		signer, err := ssh.NewSignerFromSigner(key)
		if err != nil {
			return err
		}
		public := signer.PublicKey()
		a.signers = append(a.signers, signer)
		a.listing = append(a.listing, &agent.Key{Format: public.Type(), Blob: public.Marshal(), Comment: keyformat.Comment(key)})
	}
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		conn, err := listener.Accept()
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		go func() {
			_ = agent.ServeAgent(a, conn) // it ends when the client hangs up
			_ = conn.Close()
		}()
	}
}

type fixedAgent struct {
	signers []ssh.Signer
	listing []*agent.Key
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
