package valuecmd

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/dotenv"
	"github.com/alknet/vault/alknetcli/internal/formats/flatjson"
	"github.com/alknet/vault/credstore"
)

// An exportFormat is how credentials are written, and the text around them.
type exportFormat struct {
	appendOne             func(out []byte, name string, value []byte) ([]byte, error)
	caveat                func(name string, value []byte) string // optional
	start, between, after string
}

var exportFormats = map[string]exportFormat{
	"env":   {appendOne: dotenv.AppendEnv, caveat: dotenv.Caveat},
	"shell": {appendOne: dotenv.AppendShell},
	"json":  {appendOne: flatjson.AppendMember, start: "{", between: ",", after: "\n}\n"},
}

func (a family) exportCommand() *cobra.Command {
	var flags layerFlags
	var formatName string
	cmd := command.Spec{
		Use: "export", Short: "Print values in plain text",
		Long: `
Names lose the prefix. The formats env and json import back unchanged, and shell
is safe to eval. If the format cannot hold one name or value, nothing is printed.
With env, a warning names what a shell or Node's --env-file would misread.`,
		Example: "alknet export --prefix app/ --format env\n" + `eval "$(alknet export --prefix app/ --format shell)"`,
		Run: func(ctx context.Context, _ []string) error {
			if a.JSON {
				formatName = "json"
			}
			format, ok := exportFormats[formatName]
			if !ok {
				return command.Usagef("unknown format %q: use env, shell or json", formatName)
			}
			prefixes, err := flags.prefixes()
			if err != nil {
				return err
			}
			flags.prefix.Announce()
			command.SpareMemory()
			values, err := a.load(ctx, selection{layers: layers{prefixes: prefixes, nested: true}})
			if err != nil {
				return err
			}
			defer values.wipe()
			return a.export(values.variables, format)
		},
	}.Command()
	a.addLayerFlags(cmd, &flags, "export only the names that start with `PREFIX`")
	cmd.Flags().StringVar(&formatName, "format", "env", "`FORMAT`: env, shell or json")
	command.CompleteFlag(cmd, "format", "env", "shell", "json")
	a.WithJSON(cmd).MarkFlagsMutuallyExclusive("format", "json")
	return a.WithReplaceableOut(cmd)
}

// export checks every value before it prints one, and so never holds the whole text.
func (a family) export(credentials credstore.Credentials, format exportFormat) error {
	if err := format.write(io.Discard, credentials); err != nil {
		return err
	}
	if err := format.warn(credentials); err != nil {
		return err
	}
	return a.Stream(func(w io.Writer) error { return format.write(w, credentials) })
}

func (f exportFormat) warn(credentials credstore.Credentials) error {
	if f.caveat == nil {
		return nil
	}
	misread := caveats{}
	for _, c := range credentials {
		err := c.Value.Expose(func(value []byte) error {
			misread.add(f.caveat(c.Name, value), c.Name)
			return nil
		})
		if err != nil {
			return err
		}
	}
	misread.warn()
	return nil
}

func (f exportFormat) write(w io.Writer, credentials credstore.Credentials) error {
	const chunk = 64 << 10
	// Room for the longest escapes keeps append from leaving copies behind.
	longest := 0
	for _, c := range credentials {
		longest = max(longest, len(c.Name)+c.Value.Len())
	}
	out := append(make([]byte, 0, chunk+32+6*longest), f.start...)
	defer func() { clear(out) }()
	for i, c := range credentials {
		if i > 0 {
			out = append(out, f.between...)
		}
		err := c.Value.Expose(func(value []byte) (err error) {
			out, err = f.appendOne(out, c.Name, value)
			return err
		})
		if err != nil {
			return fmt.Errorf("%q: %s; use another --format or --prefix, or get it alone", c.Name, err.Error())
		}
		if len(out) < chunk {
			continue
		}
		if _, err := w.Write(out); err != nil {
			return err
		}
		clear(out)
		out = out[:0]
	}
	out = append(out, f.after...)
	_, err := w.Write(out)
	return err
}
