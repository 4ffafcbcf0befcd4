package keycmd

import (
	"context"
	"strconv"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/keyformat"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
)

// printAgeKey takes the arguments after "age".
func (a family) printAgeKey(ctx context.Context, args []string, o keyOptions) error {
	if o.curve != "" || o.format != string(keyformat.Hex) {
		return command.Usagef("an age key has one curve and one format")
	}
	var index uint64
	if len(args) > 0 {
		var err error
		if index, err = strconv.ParseUint(args[0], 10, 31); err != nil {
			return command.Usagef("the number after age must be from 0 to %d", hdpath.Hardened-1)
		}
	}
	kind, keyType := grant.X25519, vaultsvc.KeyType("age")
	if o.postQuantum {
		kind, keyType = grant.PostQuantum, "age-pq"
	}
	vault, err := a.Node.Vault(ctx)
	if err != nil {
		return err
	}
	private, err := grant.DeriveKey(vault, kind, uint32(index))
	if err != nil {
		return err
	}
	defer private.Wipe()
	if o.private && !a.JSON {
		return a.WriteSecretLine(private)
	}
	identities, err := grant.ParseIdentities(private)
	if err != nil {
		return err
	}
	result := keyJSON{Type: keyType, Path: kind.Path(uint32(index)), PublicKey: identities[0].Recipient()}
	if o.private {
		result.PrivateKey = output.Expose(private)
	}
	return a.Report(result, result.PublicKey)
}
