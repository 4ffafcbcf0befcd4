package valuecmd

import (
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
)

// layerFlags are --base and --prefix.
type layerFlags struct {
	bases  []string
	prefix string
	given  *counted
}

// counted is a flag that knows how often it was given.
type counted struct {
	pflag.Value
	times int
}

func (c *counted) Set(text string) error {
	c.times++
	return c.Value.Set(text)
}

func (a family) addLayerFlags(cmd *cobra.Command, f *layerFlags, prefixUsage string) {
	a.AddPrefix(cmd, &f.prefix, prefixUsage)
	prefix := cmd.Flags().Lookup("prefix")
	f.given = &counted{Value: prefix.Value}
	prefix.Value = f.given

	cmd.Flags().StringArrayVar(&f.bases, "base", nil, "take what --prefix lacks from `PREFIX`; repeatable, and a later one wins")
	groups, _ := cmd.GetFlagCompletionFunc("prefix")
	_ = cmd.RegisterFlagCompletionFunc("base", groups) // it fails only for a flag that does not exist
}

// prefixes returns the layers' prefixes, from the lowest.
func (f *layerFlags) prefixes() (prefixes []string, err error) {
	if slices.Contains(f.bases, "") { // probably an unset shell variable
		return nil, command.Usagef("--base is empty")
	}
	if len(f.bases) > 0 && f.given.times == 0 {
		return nil, command.Usagef("--base needs a --prefix to lie under")
	}
	if f.given.times > 1 {
		output.Warn("only the last --prefix counts; for layers, give the others as --base")
	}
	for _, base := range f.bases {
		prefixes = append(prefixes, norm.NFC.String(base))
	}
	return append(prefixes, norm.NFC.String(f.prefix)), nil
}
