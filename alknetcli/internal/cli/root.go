// Package cli is the alknet command. Each command parses its flags, calls the
// libraries and prints; the rules about keys and rotation are in those.
package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/unlock"
	"github.com/alknet/vault/credstore"
)

// app is the state of one run of the command.
type app struct {
	home, location  string // --home and --store
	json            bool
	out             string
	phraseFlagGiven bool // and not taken from the environment

	keys    unlock.Keys
	db      *credstore.Backend
	started bool // the command line was accepted
}

// Main runs the command and returns its exit status.
func Main(args []string) int {
	a := new(app)
	root := a.root()
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(context.Background())
	a.close()
	if err != nil && !a.started {
		err = usageError{err}
	}
	return exit(cmd, err)
}

// Root returns the tree of commands, for the manual.
func Root() *cobra.Command { return new(app).root() }

func (a *app) root() *cobra.Command {
	a.keys.Folder, a.keys.Warn = a.phraseFolder, warn
	root := group("alknet", "One phrase for all of a node's keys and credentials", `
alknet init
alknet import .env --prefix app/
alknet run --prefix app/ -- ./server
alknet vault rotate`,
		a.initCommand(), a.statusCommand(),
		a.setCommand(), a.getCommand(), a.listCommand(), a.rmCommand(),
		a.importCommand(), a.exportCommand(), a.runCommand(),
		a.encryptCommand(), a.decryptCommand(),
		a.keyCommand(), a.certCommand(), a.signCommand(), a.sshAgentCommand(), a.passwordCommand(),
		group("phrase", "Make, show, check and protect phrases", "alknet phrase check backup.txt",
			a.phraseNewCommand(), a.phraseAddCommand(), a.phraseShowCommand(), a.phraseCheckCommand(), a.phraseProtectCommand()),
		group("vault", "Rotate, verify, back up and migrate", "alknet vault rotate --to v3",
			a.rotateCommand(), a.rekeyCommand(), a.retireCommand(), a.verifyCommand(), a.auditCommand(),
			a.backupCommand(), a.restoreCommand(), a.migrateCommand()),
		a.versionCommand(), completionCommand())
	root.Long = `One BIP39 phrase yields all of a node's keys, and encrypts its outside credentials.

Exit status: 0 done; 1 failed; 2 wrong usage or unreadable input; 3 no such name or
store; 4 missing or wrong phrase, passphrase or password; 5 data failed authentication.`
	root.Version = version()
	root.SilenceErrors, root.SilenceUsage = true, true
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		a.applyEnvironment()
		err := cmp.Or(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups(), rejectEmptyFlags(cmd))
		a.started = err == nil
		return err
	}
	a.addGlobalFlags(root)
	root.SetHelpCommand(helpCommand())
	return root
}

// A spec is the fixed text of a command, and what it does.
type spec struct {
	use, short, long, example string
	args                      cobra.PositionalArgs // nil for none
	run                       func(ctx context.Context, args []string) error
}

func (s spec) command() *cobra.Command {
	cmd := &cobra.Command{
		Use: s.use, Short: s.short, Args: s.args, DisableFlagsInUseLine: true,
		Example: "  " + strings.ReplaceAll(strings.TrimSpace(s.example), "\n", "\n  "),
		RunE:    func(cmd *cobra.Command, args []string) error { return s.run(cmd.Context(), args) },
	}
	if s.long != "" {
		cmd.Long = s.short + ".\n\n" + strings.TrimSpace(s.long)
	}
	if s.args == nil {
		cmd.Args, cmd.ValidArgsFunction = count(0, 0), cobra.NoFileCompletions
	}
	return cmd
}

const unlimited = -1

// count checks the number of arguments without repeating them, since a surplus
// one may be a secret.
func count(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) >= least && (most == unlimited || len(args) <= most) {
			return nil
		}
		return fmt.Errorf("wrong number of arguments: the form is %q", cmd.UseLine())
	}
}

func group(name, short, example string, children ...*cobra.Command) *cobra.Command {
	cmd := spec{use: name, short: short, example: example, args: cobra.ArbitraryArgs}.command()
	cmd.SuggestionsMinimumDistance = 2
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return usagef("a command is needed\n\n%s", strings.TrimSpace(cmd.UsageString()))
		}
		if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
			return usagef("unknown command %q: did you mean %q?", args[0], near[0])
		}
		return usagef("unknown command %q", args[0])
	}
	cmd.AddCommand(children...)
	return cmd
}

func helpCommand() *cobra.Command {
	cmd := spec{use: "help [COMMAND]", short: "Show a command's help", example: "alknet help vault rotate", args: cobra.ArbitraryArgs}.command()
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		topic, rest, err := cmd.Root().Find(args)
		if err != nil || len(rest) > 0 {
			return usagef("there is no such command")
		}
		return topic.Help()
	}
	return cmd
}
