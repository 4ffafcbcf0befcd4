package envelopecmd

import (
	"bytes"
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/envelopefile"
	"github.com/alknet/vault/alknetcli/internal/formats/legacy"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

func (a family) encryptCommand() *cobra.Command {
	var version command.KeyVersion
	cmd := command.Spec{
		Use: "encrypt [FILE]", Short: "Turn bytes into an envelope",
		Long:    "It uses the store's active phrase and key version, or version 2 if there is no store.",
		Example: "alknet encrypt token.txt --out token.json",
		Args:    command.Count(0, 1),
		Run:     func(ctx context.Context, args []string) error { return a.encrypt(ctx, args, version) },
	}.Command()
	cmd.Flags().Var(&version, "key-version", "key version to encrypt under")
	return a.WithOut(cmd)
}

func (a family) encrypt(ctx context.Context, args []string, version command.KeyVersion) error {
	sealer, err := a.Node.Sealer(ctx, uint32(version))
	if err != nil {
		return err
	}
	plaintext, err := input.ReadFile(command.DataInput(args), input.Value)
	if err != nil {
		return err
	}
	defer clear(plaintext)
	if len(plaintext) == 0 { // as after a failed command in a pipe
		output.Warn("the input was empty, and that is what is encrypted")
	}
	envelope, err := sealer.Encrypt(secret.Take(plaintext))
	if err != nil {
		return err
	}
	return a.WriteJSON(envelope)
}

func (a family) decryptCommand() *cobra.Command {
	return a.WithOut(command.Spec{
		Use: "decrypt [FILE]", Short: "Turn an envelope back into bytes",
		Long:    "It tries each phrase that is given or saved.",
		Example: "alknet decrypt token.json",
		Args:    command.Count(0, 1),
		Run:     a.decrypt,
	}.Command())
}

func (a family) decrypt(ctx context.Context, args []string) error {
	var rustSpelling bool
	envelope, err := input.ParseChecked(command.DataInput(args), input.Envelope, envelopefile.CheckStart, func(text []byte, _ input.Encoding) (e aesgcm.Envelope, err error) {
		rustSpelling = bytes.Contains(text, []byte(`"key_version"`))
		if err = e.UnmarshalJSON(text); err != nil {
			err = cmp.Or(envelopefile.CheckStart(text), err) // which names a fence or comment
		}
		return e, err
	})
	if err != nil {
		return err
	}
	plaintext, err := a.Node.Decrypt(ctx, envelope)
	if err != nil {
		return legacy.PointToMigrate(err, envelope, rustSpelling)
	}
	defer plaintext.Wipe()
	return a.WriteValue(plaintext)
}
