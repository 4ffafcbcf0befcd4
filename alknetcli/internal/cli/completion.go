package cli

import (
	"context"
	"io"
	"os"
	"path"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/terminal"
	"github.com/alknet/vault/credstore"
)

func completionCommand() *cobra.Command {
	cmd := spec{
		use: "completion SHELL", short: "Print the completion script for bash, zsh, fish or powershell",
		long:    "Stored names are completed too, which needs no phrase.",
		example: "source <(alknet completion bash)\nalknet completion fish > ~/.config/fish/completions/alknet.fish",
		args:    count(1, 1),
	}.command()
	cmd.ValidArgs = []string{"bash", "zsh", "fish", "powershell"}
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return WriteCompletion(os.Stdout, cmd.Root(), args[0]) }
	return cmd
}

// WriteCompletion writes a shell's completion script.
func WriteCompletion(w io.Writer, root *cobra.Command, shell string) error {
	switch shell {
	case "bash":
		return root.GenBashCompletionV2(w, true)
	case "zsh":
		return root.GenZshCompletion(w)
	case "fish":
		return root.GenFishCompletion(w, true)
	case "powershell":
		return root.GenPowerShellCompletionWithDesc(w)
	}
	return usagef("unknown shell %q", shell)
}

// completeFlag fails only for a flag that does not exist, which a test would show.
func completeFlag(cmd *cobra.Command, name string, choices ...string) {
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

func completeWhich(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 && cmd.Name() != "ssh-agent" {
		return nil, cobra.ShellCompDirectiveDefault
	}
	return []string{"identity", "device", "ssh-host", "ethereum"}, cobra.ShellCompDirectiveNoFileComp
}

// storedNames never prompts or fails, and does not keep a shell waiting long.
func (a *app) storedNames(ctx context.Context, prefix string) []string {
	a.applyEnvironment()
	db, err := a.backend()
	if err != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	names, _ := credstore.PeekNames(ctx, db, prefix)
	return slices.DeleteFunc(names, func(name string) bool { return terminal.Name(name, true) != name })
}

func (a *app) completeNames(most int) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if most != unlimited && len(args) >= most {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return a.storedNames(cmd.Context(), typed), cobra.ShellCompDirectiveNoFileComp
	}
}

// addPrefix adds --prefix, which completes to the groups of stored names.
func (a *app) addPrefix(cmd *cobra.Command, prefix *string, usage string) {
	cmd.Flags().StringVar(prefix, "prefix", "", usage)
	_ = cmd.RegisterFlagCompletionFunc("prefix", func(cmd *cobra.Command, _ []string, typed string) (groups []string, _ cobra.ShellCompDirective) {
		for _, name := range a.storedNames(cmd.Context(), typed) {
			if group, _ := path.Split(name); group != "" {
				groups = append(groups, group)
			}
		}
		slices.Sort(groups)
		return slices.Compact(groups), cobra.ShellCompDirectiveNoFileComp
	})
}

func (a *app) completeFingerprints(*cobra.Command, []string, string) (saved []string, _ cobra.ShellCompDirective) {
	a.applyEnvironment()
	if folder, err := a.phraseFolder(); err == nil {
		saved, _ = folder.List()
	}
	return saved, cobra.ShellCompDirectiveNoFileComp
}
