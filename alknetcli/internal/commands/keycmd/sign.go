package keycmd

import (
	"context"
	"crypto"
	"encoding/hex"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/keyformat"
	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/vaultsvc"
)

type signatureJSON struct {
	keyJSON
	Signature string `json:"signature"`
}

func (a family) signCommand() *cobra.Command {
	var curve string
	var isHex bool
	cmd := command.Spec{
		Use: "sign WHICH [FILE]", Short: "Sign a file or standard input",
		Long: whichHelp + `
The signature is in hex: Ed25519 over the exact bytes or, for a secp256k1 key,
an EIP-191 personal signature that starts with 0x.`,
		Example: "alknet sign identity release.tar.gz\nprintf hello | alknet sign ethereum",
		Args:    command.Count(1, 3),
		Run:     func(ctx context.Context, args []string) error { return a.sign(ctx, args, curve, isHex) },
	}.Command()
	addCurve(cmd, &curve)
	cmd.Flags().BoolVar(&isHex, "hex", false, "the input is hex, with or without 0x: sign the bytes that it spells")
	cmd.ValidArgsFunction = completeWhich
	return a.WithOut(a.WithJSON(cmd))
}

func (a family) sign(ctx context.Context, args []string, curve string, isHex bool) error {
	w, files, err := parseWhich(args, curve)
	if err != nil {
		return err
	} else if len(files) > 1 {
		return command.Usagef("too many arguments: name one key and at most one file")
	}
	key, err := a.derive(ctx, w)
	if err != nil {
		return err
	}
	defer key.Wipe()
	message, err := readMessage(command.DataInput(files), isHex, key.Type())
	if err != nil {
		return err
	}
	var result signatureJSON
	if result.keyJSON, err = describeKey(key, keyformat.Hex); err != nil {
		return err
	}
	if result.Signature, err = signature(key, message); err != nil {
		return err
	}
	return a.Report(result, result.Signature)
}

func signature(key *vaultsvc.DerivedKey, message []byte) (string, error) {
	if key.Type() == vaultsvc.Ed25519 {
		signature, err := key.Sign(nil, message, crypto.Hash(0))
		return hex.EncodeToString(signature), err
	}
	private, err := key.PrivateKey()
	if err != nil {
		return "", err
	}
	defer private.Wipe()
	signature, err := bip32eth.Sign(private, bip32eth.HashMessage(message))
	return signature.String(), err
}
