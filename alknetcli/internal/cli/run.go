package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/launch"
)

func (a *app) runCommand() *cobra.Command {
	var prefix string
	cmd := spec{
		use: "run -- COMMAND [ARGUMENT...]", short: "Start a program with values in its environment",
		long: `
The names directly under the prefix become variables, without the prefix, and
override inherited ones. No shell is involved. On Unix the program replaces
alknet, so signals and the exit status are its own. If one value cannot be
passed, nothing starts.`,
		example: "alknet run --prefix app/ -- ./server --port 8080",
		args:    count(1, unlimited),
		run: func(ctx context.Context, argv []string) error {
			variables, err := a.loadPrefix(ctx, prefix, func(rest string) bool { return rest != "" && !strings.Contains(rest, "/") })
			if err != nil {
				return err
			}
			defer variables.Wipe()
			if len(variables) == 0 {
				warn(`there are no values to pass; for names with a "/", use --prefix`)
			}
			a.close()
			return launch.Run(argv, variables)
		},
	}.command()
	a.addPrefix(cmd, &prefix, "pass the names directly under `PREFIX`")
	cmd.Flags().SetInterspersed(false)
	return cmd
}
