package valuecmd

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/template"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/internal/input"
)

func (a family) injectCommand() *cobra.Command {
	var prefix app.Prefix
	cmd := command.Spec{
		Use: "inject [TEMPLATE]", Short: "Fill in the values that a template names",
		Long: `
{{ alknet:NAME }} becomes the value's exact bytes. After the name, "| json" and
"| shell" give a quoted string, "| url" percent-encodes, and "| base64" encodes.
No other byte changes, and a value is never expanded again. If one name is
missing, nothing is printed. The default is standard input. With a prefix, a name
written ./NAME is under it.`,
		Example: `
alknet inject config.json.tmpl --out config.json
echo 'postgres://app:{{ alknet:db/PASSWORD | url }}@db/app' | alknet inject`,
		Args: command.Count(0, 1),
		Run:  func(ctx context.Context, args []string) error { return a.inject(ctx, command.DataInput(args), prefix) },
	}.Command()
	a.AddPrefix(cmd, &prefix, "take ./NAME for a name under `PREFIX`")
	return a.WithReplaceableOut(cmd)
}

func (a family) inject(ctx context.Context, file string, prefix app.Prefix) error {
	t, err := input.From(file, func(r io.Reader) (*template.Template, error) { return readTemplate(r, prefix) })
	if err != nil {
		return err
	}
	for _, line := range t.NearMisses() {
		output.Warn(fmt.Sprintf("line %d has something like {{ alknet:NAME }}, which is not filled in", line))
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

func readTemplate(r io.Reader, prefix app.Prefix) (*template.Template, error) {
	raw, err := input.Read(r, input.File)
	if err != nil {
		return nil, err
	}
	return template.Parse(raw, func(written string) string {
		if !prefix.IsSet() {
			return written
		}
		return app.Under(prefix.Value(), written)
	})
}
