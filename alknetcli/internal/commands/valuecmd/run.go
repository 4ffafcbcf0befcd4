package valuecmd

import (
	"context"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/dotenv"
	"github.com/alknet/vault/alknetcli/internal/programs/launch"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore"
)

type runFlags struct {
	layerFlags
	files, unmasked []string
	redact          bool
}

func (a family) runCommand() *cobra.Command {
	var flags runFlags
	cmd := command.Spec{
		Use: "run -- COMMAND [ARGUMENT...]", Short: "Start a program with values in its environment",
		Long: `
The names directly under the prefix become variables, without the prefix, and
override inherited ones. No shell is involved. On Unix the program replaces
alknet, so signals and the exit status are its own. If one value cannot be
passed, nothing starts. A stored PATH is searched before the inherited one.
The program gets the default SIGPIPE, even if alknet's caller ignored it.

With --file or --redact, alknet stays, and passes on signals and the status.
--file takes a full name, whose value is then not in the environment. The file is
gone when the program ends. --redact guards against accidents, not against the
program, and leaves values under 6 bytes as they are. It also masks a value's
single lines, and its usual encodings.`,
		Example: `
alknet run --prefix app/ -- ./server --port 8080
alknet run --base app/ --prefix app/staging/ --redact -- ./migrate
alknet run --file KEY=ssh/deploy -- sh -c 'ssh -i "$KEY" example.com'`,
		Args: command.Count(1, command.Unlimited),
		Run:  func(ctx context.Context, argv []string) error { return a.run(ctx, argv, flags) },
	}.Command()
	a.addLayerFlags(cmd, &flags.layerFlags, "pass the names directly under `PREFIX`")
	cmd.Flags().StringArrayVar(&flags.files, "file", nil, "for `VAR=NAME`, set VAR to the path of a private file with that value; repeatable")
	cmd.Flags().BoolVar(&flags.redact, "redact", false, "replace the values in the program's output by [REDACTED]")
	cmd.Flags().StringSliceVar(&flags.unmasked, "redact-except", nil, "as --redact, but leave the value of `VAR` as it is; repeatable")
	cmd.Flags().SetInterspersed(false)
	return cmd
}

func (a family) run(ctx context.Context, argv []string, flags runFlags) error {
	prefixes, err := flags.prefixes()
	if err != nil {
		return err
	}
	variables, names, err := parseFiles(flags.files, flags.prefix.Value())
	if err != nil {
		return err
	}
	values, err := a.load(ctx, selection{layers: layers{prefixes: prefixes}, names: names, taken: keysOf(variables)})
	if err != nil {
		return err
	}
	defer values.wipe()
	if len(values.variables)+len(values.byName) == 0 {
		output.Warn(`there are no values to pass; for names with a "/", use --prefix`)
	}
	program := launch.Program{Argv: argv, Variables: values.variables, Warn: output.Warn}
	program.Redact, program.Unmasked = flags.redact || len(flags.unmasked) > 0, flags.unmasked
	for i, name := range names {
		program.Files = append(program.Files, credstore.Credential{Name: variables[i], Value: values.byName[name]})
	}
	a.Close()
	// Or an alknet that the program starts would read another project's values.
	if app.HasDefaultPrefix() {
		if err := os.Setenv(app.PrefixVariable, flags.prefix.Value()); err != nil {
			return err
		}
	}
	return program.Run()
}

// parseFiles splits each VAR=NAME. It quotes no bad one, which may be a mistyped secret.
func parseFiles(flags []string, prefix string) (variables, names []string, err error) {
	for _, flag := range flags {
		variable, name, found := strings.Cut(flag, "=")
		if !found || !dotenv.IsShellName(variable) {
			return nil, nil, command.Usagef(`--file takes VAR=NAME, where VAR has letters, digits and "_", and no digit first`)
		}
		if slices.Contains(keysOf(variables), launch.VariableKey(variable)) {
			return nil, nil, command.Usagef("--file sets %s twice", variable)
		}
		if app.HasDefaultPrefix() {
			name = app.Under(prefix, name)
		}
		name, err = credstore.NormalizeName(name)
		if err != nil {
			return nil, nil, command.Usagef("--file: %w", err)
		}
		variables = append(variables, variable)
		names = append(names, name)
	}
	return variables, names, nil
}

func keysOf(variables []string) (keys []string) {
	for _, variable := range variables {
		keys = append(keys, launch.VariableKey(variable))
	}
	return keys
}
