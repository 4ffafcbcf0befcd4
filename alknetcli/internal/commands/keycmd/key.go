package keycmd

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/keyformat"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

type keyOptions struct {
	curve, format        string
	private, postQuantum bool
}

func (a family) keyCommand() *cobra.Command {
	var o keyOptions
	cmd := command.Spec{
		Use: "key WHICH", Short: "Print a derived key",
		Long: whichHelp + `
WHICH may also be "age [N]", which reads grants, or signer, which signs them.
It prints the public key in hex, the address for ethereum, or age's recipient.`,
		Example: "alknet key identity\nalknet key age\nalknet key ssh-host --private --format openssh --out ssh_host_ed25519_key\nalknet key \"m/44'/60'/1'/0/0\" --curve secp256k1 --json",
		Args:    command.Count(1, 2),
		Run:     func(ctx context.Context, args []string) error { return a.key(ctx, args, o) },
	}.Command()
	addCurve(cmd, &o.curve)
	cmd.Flags().BoolVar(&o.private, "private", false, "print the private key")
	cmd.Flags().BoolVar(&o.postQuantum, "pq", false, "with age, the post-quantum type")
	cmd.Flags().StringVar(&o.format, "format", "hex", "`FORMAT`: hex, openssh or pem")
	command.CompleteFlag(cmd, "format", "hex", "openssh", "pem")
	cmd.ValidArgsFunction = completeWhich
	return a.WithOut(a.WithJSON(cmd))
}

func (a family) key(ctx context.Context, args []string, o keyOptions) error {
	switch {
	case args[0] == "age":
		return a.printAgeKey(ctx, args[1:], o)
	case o.postQuantum:
		return command.Usagef("--pq goes with age")
	case args[0] == "signer" && o.curve != "":
		return command.Usagef("--curve applies to paths only")
	case args[0] == "signer": // which "sign" does not know, lest it be made to sign a view
		args[0] = vaultsvc.SignerPath
	}
	w, err := parseOnlyWhich(args, o.curve)
	if err != nil {
		return err
	}
	return a.printKey(ctx, w, keyformat.Format(o.format), o.private)
}

func (a family) printKey(ctx context.Context, w which, format keyformat.Format, private bool) error {
	if err := format.Check(w.keyType); err != nil {
		return command.UsageError{Err: err}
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
		if !a.JSON {
			return a.WriteLine(text)
		}
		result.PrivateKey = output.Expose(secret.Take(text))
	}
	if w.account && format == keyformat.Hex {
		return a.Report(result, result.Address)
	}
	return a.Report(result, result.PublicKey)
}
