package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/keyformat"
	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

type keyJSON struct {
	Type       vaultsvc.KeyType `json:"type"`
	Path       string           `json:"path"`
	PublicKey  string           `json:"publicKey"`
	Address    string           `json:"address,omitempty"`
	PrivateKey exposed          `json:"privateKey,omitzero"`
}

func (a *app) keyCommand() *cobra.Command {
	var curve, format string
	var private bool
	cmd := spec{
		use: "key WHICH", short: "Print a derived key",
		long:    whichHelp + "\nIt prints the public key in hex, or the address for ethereum.",
		example: "alknet key identity\nalknet key ssh-host --private --format openssh --out ssh_host_ed25519_key\nalknet key \"m/44'/60'/1'/0/0\" --curve secp256k1 --json",
		args:    count(1, 2),
		run: func(ctx context.Context, args []string) error {
			w, err := parseOnlyWhich(args, curve)
			if err != nil {
				return err
			}
			return a.printKey(ctx, w, keyformat.Format(format), private)
		},
	}.command()
	addCurve(cmd, &curve)
	cmd.Flags().BoolVar(&private, "private", false, "print the private key")
	cmd.Flags().StringVar(&format, "format", "hex", "`FORMAT`: hex, openssh or pem")
	completeFlag(cmd, "format", "hex", "openssh", "pem")
	cmd.ValidArgsFunction = completeWhich
	return a.withOut(a.withJSON(cmd))
}

func (a *app) printKey(ctx context.Context, w which, format keyformat.Format, private bool) error {
	if err := format.Check(w.keyType); err != nil {
		return usageError{err}
	}
	key, err := a.derive(ctx, w)
	if err != nil {
		return err
	}
	defer key.Wipe()
	result, err := describeKey(key, format)
	if err != nil {
		return err
	}
	if private {
		text, err := format.Private(key)
		if err != nil {
			return err
		}
		defer clear(text)
		if result.PrivateKey = (exposed{secret.Take(text)}); !a.json {
			return a.writeLine(text)
		}
	}
	if w.account && format == keyformat.Hex {
		return a.report(result, result.Address)
	}
	return a.report(result, result.PublicKey)
}

func describeKey(key *vaultsvc.DerivedKey, format keyformat.Format) (keyJSON, error) {
	public, err := format.Public(key)
	result := keyJSON{Type: key.Type(), Path: key.Path(), PublicKey: string(public)}
	if err != nil || key.Type() != vaultsvc.Secp256k1 {
		return result, err
	}
	address, err := bip32eth.AddressOf(key.PublicKey())
	result.Address = address.String()
	return result, err
}
