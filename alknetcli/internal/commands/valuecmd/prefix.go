package valuecmd

import (
	"slices"

	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
)

// layerFlags are --base and --prefix.
type layerFlags struct {
	bases  []string
	prefix app.Prefix
}

func (a family) addLayerFlags(cmd *cobra.Command, f *layerFlags, prefixUsage string) {
	a.AddPrefix(cmd, &f.prefix, prefixUsage)
	cmd.Flags().StringArrayVar(&f.bases, "base", nil, "take what --prefix lacks from `PREFIX`; repeatable, and a later one wins")
	_ = cmd.RegisterFlagCompletionFunc("base", a.CompleteGroups(command.Unlimited)) // it fails only for a flag that does not exist
}

// prefixes returns the layers' prefixes, from the lowest.
func (f *layerFlags) prefixes() (prefixes []string, err error) {
	if slices.Contains(f.bases, "") { // probably an unset shell variable
		return nil, command.Usagef("--base is empty")
	}
	if len(f.bases) > 0 && !f.prefix.IsSet() {
		return nil, command.Usagef("--base needs a --prefix to lie under")
	}
	for _, base := range f.bases {
		prefixes = append(prefixes, norm.NFC.String(app.Name(base)))
	}
	return append(prefixes, f.prefix.Value()), nil
}
