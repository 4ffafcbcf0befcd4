package app

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
)

// storedNames never prompts or fails, and does not keep a shell waiting long.
func (a *App) storedNames(ctx context.Context, typed string) []string {
	if a.Start() != nil || a.Options().Grant.Name != "" { // a view needs a key to open
		return nil
	}
	db, err := a.Node.Backend()
	if err != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	prefix := norm.NFC.String(Name(typed))
	names, _ := credstore.PeekNames(ctx, db, prefix)
	for i, name := range names {
		names[i] = typed + strings.TrimPrefix(name, prefix)
	}
	return slices.DeleteFunc(names, func(name string) bool { return terminal.Name(name, true) != name })
}

// CompleteNames completes up to most arguments to stored names.
func (a *App) CompleteNames(most int) cobra.CompletionFunc {
	return a.complete(most, func(_ string, names []string) []string { return names })
}

// CompleteGroups completes to the prefixes that end in "/".
func (a *App) CompleteGroups(most int) cobra.CompletionFunc { return a.complete(most, groupsOf) }

// CompleteNamesAndGroups completes to either.
func (a *App) CompleteNamesAndGroups(most int) cobra.CompletionFunc {
	return a.complete(most, func(typed string, names []string) []string { return append(groupsOf(typed, names), names...) })
}

func (a *App) complete(most int, choose func(typed string, names []string) []string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if most != command.Unlimited && len(args) >= most {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return choose(typed, a.storedNames(cmd.Context(), typed)), cobra.ShellCompDirectiveNoFileComp
	}
}

// groupsOf returns the names' groups at every depth, as far as those start as typed.
func groupsOf(typed string, names []string) (groups []string) {
	for _, name := range names {
		for i, c := range name {
			if c == '/' && i+1 >= len(typed) {
				groups = append(groups, name[:i+1])
			}
		}
	}
	slices.Sort(groups)
	return slices.Compact(groups)
}

// CompleteFingerprints completes to the saved phrases.
func (a *App) CompleteFingerprints(*cobra.Command, []string, string) (saved []string, _ cobra.ShellCompDirective) {
	if a.Start() == nil {
		saved, _ = a.Node.SavedPhrases()
	}
	return saved, cobra.ShellCompDirectiveNoFileComp
}
