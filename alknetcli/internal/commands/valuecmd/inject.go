package valuecmd

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/template"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/internal/input"
)

func (a family) injectCommand() *cobra.Command {
	cmd := command.Spec{
		Use: "inject [TEMPLATE]", Short: "Fill in the values that a template names",
		Long: `
{{ alknet:NAME }} becomes the value's exact bytes. After the name, "| json" and
"| shell" give a quoted string, "| url" percent-encodes, and "| base64" encodes.
No other byte changes, and a value is never expanded again. If one name is
missing, nothing is printed. The default is standard input.`,
		Example: `
alknet inject config.json.tmpl --out config.json
echo 'postgres://app:{{ alknet:db/PASSWORD | url }}@db/app' | alknet inject`,
		Args: command.Count(0, 1),
		Run:  func(ctx context.Context, args []string) error { return a.inject(ctx, command.DataInput(args)) },
	}.Command()
	return a.WithOut(cmd)
}

func (a family) inject(ctx context.Context, file string) error {
	t, err := input.From(file, readTemplate)
	if err != nil {
		return err
	}
	names := t.Names()
	if len(names) == 0 {
		output.Warn("the template has no {{ alknet:NAME }}")
	}
	values, err := a.load(ctx, selection{names: names})
	if err != nil {
		return err
	}
	defer values.wipe()
	filled, err := t.Fill(values.byName)
	if err != nil {
		return err
	}
	defer filled.Wipe()
	return a.WriteValue(filled)
}

func readTemplate(r io.Reader) (*template.Template, error) {
	raw, err := input.Read(r, input.File)
	if err != nil {
		return nil, err
	}
	return template.Parse(raw)
}
