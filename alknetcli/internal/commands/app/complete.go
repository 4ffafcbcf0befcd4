package app

import (
	"context"
	"path"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
)

// storedNames never prompts or fails, and does not keep a shell waiting long.
func (a *App) storedNames(ctx context.Context, prefix string) []string {
	if a.Start() != nil || a.Options().Grant.Name != "" { // a view needs a key to open
		return nil
	}
	db, err := a.Node.Backend()
	if err != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	names, _ := credstore.PeekNames(ctx, db, prefix)
	return slices.DeleteFunc(names, func(name string) bool { return terminal.Name(name, true) != name })
}

// CompleteNames completes up to most arguments to stored names.
func (a *App) CompleteNames(most int) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if most != command.Unlimited && len(args) >= most {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return a.storedNames(cmd.Context(), typed), cobra.ShellCompDirectiveNoFileComp
	}
}

// AddPrefix adds --prefix, which completes to the groups of stored names.
func (a *App) AddPrefix(cmd *cobra.Command, prefix *string, usage string) {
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

// CompleteFingerprints completes to the saved phrases.
func (a *App) CompleteFingerprints(*cobra.Command, []string, string) (saved []string, _ cobra.ShellCompDirective) {
	if a.Start() == nil {
		saved, _ = a.Node.SavedPhrases()
	}
	return saved, cobra.ShellCompDirectiveNoFileComp
}
