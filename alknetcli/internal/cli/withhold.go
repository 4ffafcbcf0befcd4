package cli

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/internal/secretlike"
)

// withholdSecrets keeps an argument or variable that may be a secret out of every
// message, whichever library would quote it. CI logs are read by many.
func withholdSecrets(args []string) {
	given := slices.Clone(args)
	for _, variable := range os.Environ() {
		if strings.HasPrefix(variable, "ALKNET_") {
			given = append(given, variable)
		}
	}
	for _, text := range given {
		if _, value, found := strings.Cut(text, "="); found && secretlike.Possibly(value) {
			output.Withhold(value)
		}
		if !strings.HasPrefix(text, "ALKNET_") && secretlike.Possibly(text) {
			output.Withhold(text)
		}
	}
	// A variable that was not quoted gives a phrase as many arguments.
	if secretlike.Surely(strings.Join(args, " ")) {
		for _, word := range args {
			output.WithholdWord(word)
		}
	}
}

// ownArguments leaves out those that "run" hands to its program.
func ownArguments(cmd *cobra.Command, args, positional []string) []string {
	if cmd.Name() != "run" {
		return args
	}
	return args[:len(args)-len(positional)+1]
}
