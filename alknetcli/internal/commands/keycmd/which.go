package keycmd

import (
	"context"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
)

const whichHelp = `WHICH is identity, "device N", ssh-host, "ethereum [N]" or a derivation path.
Device 0 is the identity.`

// A which is a key that the command line names.
type which struct {
	path    string
	keyType vaultsvc.KeyType
	// account says that the key stands for its Ethereum address.
	account bool
}

// parseWhich reads one key's name from the start of args. curve may be empty.
func parseWhich(args []string, curve string) (w which, rest []string, err error) {
	name, rest := args[0], args[1:]
	takesNumber := name == "device" || name == "ethereum"
	numbered := takesNumber && len(rest) > 0 && strings.Trim(rest[0], "0123456789") == ""
	var number uint64
	if numbered {
		if number, err = strconv.ParseUint(rest[0], 10, 31); err != nil {
			return w, nil, command.Usagef("the number after %s must be from 0 to %d", name, hdpath.Hardened-1)
		}
		rest = rest[1:]
	}
	w.keyType = vaultsvc.Ed25519
	switch name {
	case "identity":
		w.path = vaultsvc.IdentityPath
	case "ssh-host":
		w.path = vaultsvc.SSHHostPath
	case "ethereum":
		w = which{vaultsvc.EthereumAccountPath(uint32(number)), vaultsvc.Secp256k1, true}
	case "device":
		w.path = vaultsvc.DevicePath(uint32(number))
		if !numbered {
			return w, nil, command.Usagef(`a device needs a number, as in "device 1"`)
		}
		if number == 0 {
			output.Warn("device 0 is the identity key itself")
		}
	default:
		if w, err = parsePath(name, curve); err != nil {
			return w, nil, err
		}
	}
	if curve != "" && vaultsvc.KeyType(curve) != w.keyType {
		return w, nil, command.Usagef("--curve is ed25519 or secp256k1, and applies to paths only")
	}
	return w, rest, nil
}

func parsePath(text, curve string) (which, error) {
	text = strings.NewReplacer("’", "'", "′", "'").Replace(strings.TrimSpace(text))
	if text != "m" && !strings.Contains(text, "/") {
		return which{}, command.Usagef(`unknown key: use identity, "device N", ssh-host, "ethereum [N]" or a path such as "m/74'/0'/0'/1'"`)
	}
	path, err := hdpath.Parse(text)
	if err != nil {
		return which{}, command.UsageError{Err: err}
	}
	if vaultsvc.KeyType(curve) == vaultsvc.Secp256k1 {
		return which{path: path.String(), keyType: vaultsvc.Secp256k1}, nil
	}
	for i := range path.Depth() {
		if path.Index(i) < hdpath.Hardened {
			return which{}, command.Usagef("every index of an Ed25519 path must be hardened, as in 0' or 0h; for a BIP32 path, pass --curve secp256k1")
		}
	}
	return which{path: path.String(), keyType: vaultsvc.Ed25519}, nil
}

// parseOnlyWhich reads the arguments that name a key, and refuses any that follow them.
func parseOnlyWhich(args []string, curve string) (which, error) {
	w, rest, err := parseWhich(args, curve)
	if err == nil && len(rest) > 0 {
		err = command.Usagef("too many arguments: name one key")
	}
	return w, err
}

func (w which) derive(vault *vaultsvc.Vault) (*vaultsvc.DerivedKey, error) {
	if w.keyType == vaultsvc.Secp256k1 {
		return vault.DeriveEthereumKey(w.path)
	}
	return vault.DeriveEd25519(w.path)
}

func (a family) derive(ctx context.Context, w which) (*vaultsvc.DerivedKey, error) {
	vault, err := a.Node.Vault(ctx)
	if err != nil {
		return nil, err
	}
	return w.derive(vault)
}

func addCurve(cmd *cobra.Command, curve *string) {
	cmd.Flags().StringVar(curve, "curve", "", "`CURVE` of a path: ed25519 (the default) or secp256k1")
	command.CompleteFlag(cmd, "curve", string(vaultsvc.Ed25519), string(vaultsvc.Secp256k1))
}

func completeWhich(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 && cmd.Name() != "ssh-agent" {
		return nil, cobra.ShellCompDirectiveDefault
	}
	names := []string{"identity", "device", "ssh-host", "ethereum"}
	if cmd.Name() == "key" {
		names = append(names, "age", "signer")
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
