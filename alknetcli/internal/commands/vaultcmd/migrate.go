package vaultcmd

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/legacy"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
)

type migrateOptions struct {
	from, passwordFile string
	to                 command.KeyVersion
	dryRun             bool
}

func (a family) migrateCommand() *cobra.Command {
	var o migrateOptions
	cmd := command.Spec{
		Use: "migrate FILE...", Short: "Re-encrypt the envelopes of the TypeScript or Rust predecessor",
		Long:    `It works as "alknet vault rotate FILE..." does. Envelopes that are already ours stay as they are.`,
		Example: "alknet vault migrate --from typescript --legacy-password-file password.txt data.json\nalknet vault migrate --from rust data.json",
		Args:    command.Count(1, command.Unlimited),
		Run:     func(ctx context.Context, files []string) error { return a.migrate(ctx, files, o) },
	}.Command()
	cmd.Flags().StringVar(&o.from, "from", "", "`PREDECESSOR`: typescript or rust")
	cmd.Flags().StringVar(&o.passwordFile, "legacy-password-file", "", "`FILE` with the TypeScript predecessor's password")
	cmd.Flags().Var(&o.to, "to", "key version to move to (default: the store's, or v2)")
	command.AddDryRun(cmd, &o.dryRun)
	command.CompleteFlag(cmd, "from", "typescript", "rust")
	return a.WithJSON(cmd)
}

func (a family) migrate(ctx context.Context, files []string, o migrateOptions) error {
	switch {
	case o.from != "typescript" && o.from != "rust":
		return command.Usagef("--from must be typescript or rust")
	case (o.from == "typescript") != (o.passwordFile != ""):
		return command.Usagef("--legacy-password-file goes with --from typescript, and only with that")
	}
	job, err := a.newFileJob(ctx, files, o.to, o.dryRun)
	if err != nil {
		return err
	}
	old := &predecessor{open: legacy.OpenRust}
	if o.from == "typescript" {
		old.open, old.secrets = legacy.OpenTypeScript, make([]secret.Bytes, 1)
		old.secrets[0], err = readLegacyPassword(o.passwordFile)
	} else {
		old.secrets, err = job.key.Seeds()
	}
	for _, s := range old.secrets {
		defer s.Wipe()
	}
	if err != nil {
		return err
	}
	return job.run(func(e aesgcm.Envelope) (*aesgcm.Envelope, error) {
		if ours, err := job.key.Decrypt(e); err == nil {
			ours.Wipe()
			return nil, nil
		}
		plaintext, err := old.decrypt(e)
		if err != nil {
			return nil, err
		}
		defer plaintext.Wipe()
		sealed, err := job.key.Encrypt(plaintext)
		return &sealed, err
	})
}

func readLegacyPassword(path string) (secret.Bytes, error) {
	if input.IsStdin(path) && terminal.Is(os.Stdin) {
		return terminal.Ask("Password: ")
	}
	password, err := input.ReadPassword(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w: there is no password file: %w", node.ErrWrongSecret, err)
	}
	return password, err
}

// A predecessor opens older envelopes with a password or one of several seeds.
type predecessor struct {
	open    func(aesgcm.Envelope, secret.Bytes) (secret.Bytes, error)
	secrets []secret.Bytes
	proven  bool // one envelope has opened, so the next failure is the data's
}

func (p *predecessor) decrypt(e aesgcm.Envelope) (plaintext secret.Bytes, err error) {
	for _, s := range p.secrets {
		if plaintext, err = p.open(e, s); !errors.Is(err, aesgcm.ErrAuthentication) {
			p.proven = true
			return plaintext, err
		}
	}
	if !p.proven {
		err = fmt.Errorf("%w: the envelope does not open; check the password or phrase, and --from", node.ErrWrongSecret)
	}
	return secret.Bytes{}, err
}
