package sshagent

import (
	"errors"
	"io/fs"
	"os"
	"runtime"
	"testing"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"

	"github.com/alknet/vault/vaultsvc"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheAgentServesItsOwnKeysAndNoOthers(t *testing.T) {
	vault := vaultsvc.New()
	defer vault.Lock()
	_, errUnlock := vault.UnlockNew(12)
	held, errHeld := vault.DeriveEd25519(vaultsvc.IdentityPath)
	other, errOther := vault.DeriveEd25519(vaultsvc.SSHHostPath)
	check(t, errors.Join(errUnlock, errHeld, errOther))
	a, errAgent := newFixedAgent([]*vaultsvc.DerivedKey{held})
	heldPublic, errHeld := ssh.NewPublicKey(held.Public())
	otherPublic, errOther := ssh.NewPublicKey(other.Public())
	check(t, errors.Join(errAgent, errHeld, errOther))

	// A success would tell "ssh-add -x" or "ssh-add -D" that the keys can no longer be used.
	_, errSign := a.Sign(otherPublic, nil)
	for request, err := range map[string]error{
		"Sign with another key": errSign, "Add": a.Add(agent.AddedKey{}), "Remove": a.Remove(heldPublic),
		"RemoveAll": a.RemoveAll(), "Lock": a.Lock(nil), "Unlock": a.Unlock(nil),
	} {
		if err == nil {
			t.Errorf("%s succeeded", request)
		}
	}
	signature, err := a.Sign(heldPublic, []byte("data"))
	check(t, err)
	check(t, heldPublic.Verify([]byte("data"), signature))
}

// Any local user could connect to a socket in the abstract namespace.
func TestASocketWhoseNameStartsWithAnAtSignIsAFile(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has abstract sockets")
	}
	t.Chdir(t.TempDir())
	listener, err := Listen(t.Context(), "@agent")
	check(t, err)
	defer func() { check(t, listener.Close()) }()
	info, err := os.Lstat("@agent")
	check(t, err)
	if info.Mode() != fs.ModeSocket|0o600 {
		t.Errorf("its mode is %v", info.Mode())
	}
}
