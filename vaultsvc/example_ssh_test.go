package vaultsvc_test

import (
	"fmt"
	"log"
	"net"

	"golang.org/x/crypto/ssh"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

// An SSH server keeps its host key across reinstalls by deriving it.
func Example_sshServer() {
	vault := vaultsvc.New()
	if err := vault.Unlock(secret.Take([]byte(vectors.Keys()[0].Phrase)), secret.Bytes{}); err != nil {
		log.Panic(err)
	}
	key, err := vault.DeriveEd25519(vaultsvc.SSHHostPath)
	if err != nil {
		log.Panic(err)
	}
	defer key.Wipe()
	vault.Lock()

	hostKey, err := ssh.NewSignerFromSigner(key)
	if err != nil {
		log.Panic(err)
	}
	config := &ssh.ServerConfig{NoClientAuth: true} // a real server checks its clients
	config.AddHostKey(hostKey)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = listener.Close() }()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _, _, _ = ssh.NewServerConn(conn, config)
		}
	}()

	client, err := ssh.Dial("tcp", listener.Addr().String(), &ssh.ClientConfig{
		HostKeyCallback: ssh.FixedHostKey(hostKey.PublicKey()),
	})
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = client.Close() }()
	fmt.Printf("connected to %s %x\n", hostKey.PublicKey().Type(), key.PublicKey()[:8])
	// Output: connected to ssh-ed25519 6a9dd5c41915fba6
}
