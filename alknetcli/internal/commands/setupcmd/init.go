package setupcmd

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/node"
)

type initOptions struct {
	shape           command.PhraseShape
	restore, noSave bool
	format          int
}

type initJSON struct {
	Fingerprint string `json:"fingerprint"`
	Store       string `json:"store"`
	Joined      bool   `json:"joined"`
	PhraseFile  string `json:"phraseFile,omitempty"`
}

func (a family) initCommand() *cobra.Command {
	var o initOptions
	cmd := command.Spec{
		Use: "init", Short: "Make a phrase and a store",
		Long: `
The phrase is printed once: write it down. No phrase or store is ever replaced.
If it is interrupted, run it again.
With --restore, an existing phrase is read from standard input or a prompt, and
its store is joined if there is one. A phrase given by flag is not saved.`,
		Example: "alknet init\nalknet init --restore < phrase.txt",
		Run:     func(ctx context.Context, _ []string) error { return a.initialize(ctx, o) },
	}.Command()
	o.shape.AddFlags(cmd)
	cmd.Flags().BoolVar(&o.restore, "restore", false, "use an existing phrase")
	cmd.Flags().BoolVar(&o.noSave, "no-save", false, "put no phrase on disk")
	command.AddNumber(cmd, &o.format, "format", 2, "`N` of a new store's format: 1 can be shared with the first release")
	cmd.MarkFlagsMutuallyExclusive("restore", "words")
	cmd.MarkFlagsMutuallyExclusive("restore", "language")
	return a.WithJSON(cmd)
}

func (a family) initialize(ctx context.Context, o initOptions) error {
	if o.format != 1 && o.format != 2 {
		return command.Usagef("--format must be 1 or 2")
	}
	db, err := a.Node.Backend()
	if err != nil {
		return err
	}
	shown := false
	phrase, joined, err := a.Node.Init(ctx, node.InitOptions{
		Restore: o.restore, RestoreFrom: "-", NoSave: o.noSave, Format: o.format, Generate: o.shape.Generate,
		Show: func(phrase node.Phrase) error {
			shown = true
			return cmp.Or(a.BeginWithPhrase(phrase.Words), output.Deliver())
		},
	})
	if err != nil {
		return err
	}
	if a.JSON {
		return a.WriteJSON(initJSON{phrase.Fingerprint, db.String(), joined, phrase.File})
	}
	if shown {
		output.Say("\nWrite this phrase down and keep it safe: nothing can be recovered without it.")
	}
	verb := "Created"
	if joined {
		verb = "Joined"
	}
	output.Say("%s the store at %s, under phrase %s.", verb, db, phrase.Fingerprint)
	output.SayWhereSaved(phrase)
	sayWhatIsNext(o.restore, joined)
	return nil
}

func sayWhatIsNext(restored, joined bool) {
	switch {
	case joined:
		output.Say(`Next: "alknet list" shows its names.`)
	case restored:
		output.Say(`The store is empty, since a phrase gives keys and holds no values. To bring those back from a backup, run "alknet vault restore FILE".`)
	default:
		output.Say(`The phrase holds no values that you store: keep a backup too, made by "alknet vault backup FILE".`)
		output.Say(`Next: "alknet import .env", then "alknet run -- COMMAND".`)
	}
}
