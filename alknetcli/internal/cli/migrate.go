package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/alknetcli/internal/legacy"
	"github.com/alknet/vault/alknetcli/internal/unlock"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
)

type migrateOptions struct {
	from, passwordFile string
	to                 keyVersion
	dryRun             bool
}

func (a *app) migrateCommand() *cobra.Command {
	var o migrateOptions
	cmd := spec{
		use: "migrate FILE...", short: "Re-encrypt the envelopes of the TypeScript or Rust predecessor",
		long:    `It works as "alknet vault rotate FILE..." does. Envelopes that are already ours stay as they are.`,
		example: "alknet vault migrate --from typescript --legacy-password-file password.txt data.json\nalknet vault migrate --from rust data.json",
		args:    count(1, unlimited),
		run:     func(ctx context.Context, files []string) error { return a.migrate(ctx, files, o) },
	}.command()
	cmd.Flags().StringVar(&o.from, "from", "", "`PREDECESSOR`: typescript or rust")
	cmd.Flags().StringVar(&o.passwordFile, "legacy-password-file", "", "`FILE` with the TypeScript predecessor's password")
	cmd.Flags().Var(&o.to, "to", "key version to move to (default: the store's, or v2)")
	addDryRun(cmd, &o.dryRun)
	completeFlag(cmd, "from", "typescript", "rust")
	return a.withJSON(cmd)
}

func (a *app) migrate(ctx context.Context, files []string, o migrateOptions) error {
	switch {
	case o.from != "typescript" && o.from != "rust":
		return usagef("--from must be typescript or rust")
	case (o.from == "typescript") != (o.passwordFile != ""):
		return usagef("--legacy-password-file goes with --from typescript, and only with that")
	}
	job, err := a.newFileJob(ctx, files, o.to, o.dryRun)
	if err != nil {
		return err
	}
	old := &predecessor{open: legacy.OpenRust}
	if o.from == "typescript" {
		old.open, old.secrets = legacy.OpenTypeScript, make([]secret.Bytes, 1)
		old.secrets[0], err = unlock.ReadPassword(o.passwordFile)
	} else {
		old.secrets, err = job.seeds()
	}
	for _, s := range old.secrets {
		defer s.Wipe()
	}
	if err != nil {
		return err
	}
	return job.run(files, func(e aesgcm.Envelope) (*aesgcm.Envelope, error) {
		if ours, _, err := openEnvelope(job.phrases, e); err == nil {
			ours.Wipe()
			return nil, nil
		}
		plaintext, err := old.decrypt(e)
		if err != nil {
			return nil, err
		}
		defer plaintext.Wipe()
		return job.seal(plaintext)
	})
}

func (job *fileJob) seeds() (seeds []secret.Bytes, err error) {
	passphrase, err := job.keys.Passphrase()
	for i := 0; i < len(job.phrases) && err == nil; i++ {
		var seed secret.Bytes
		seed, err = mnemonic.Seed(job.phrases[i].Text, passphrase)
		seeds = append(seeds, seed)
	}
	return seeds, err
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
		err = unlock.Errorf("the envelope does not open: check the password or phrase, and --from")
	}
	return secret.Bytes{}, err
}
