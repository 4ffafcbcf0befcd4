package valuecmd

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

// A valueSource is the flags that say where a value comes from.
type valueSource struct {
	file          string
	raw, generate bool
	length        int
}

func (a family) setCommand() *cobra.Command {
	var source valueSource
	var ifAbsent bool
	errArgument := errors.New("give one name, and no value: that comes from a prompt, standard input or --file, since arguments are not secret")
	cmd := command.Spec{
		Use: "set NAME", Short: "Store a value",
		Long: `
The value comes from a hidden prompt, standard input or --file. One piped line
of text loses its BOM and line end; anything else is kept byte for byte.`,
		Example: "alknet set app/API_TOKEN\nalknet set tls/key --file key.pem\nalknet set app/SESSION_KEY --generate --if-absent",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errArgument
			}
			if cmd.Flags().Changed("length") && !source.generate {
				return errors.New("--length needs --generate")
			}
			return nil
		},
		Run: a.WithStore(func(ctx context.Context, store *credstore.Store, args []string) error {
			name, err := app.NewName(args[0])
			if err == nil {
				name, err = credstore.NormalizeName(name)
			}
			if err != nil {
				return err
			}
			if ifAbsent {
				return setIfAbsent(ctx, store, name, source)
			}
			value, err := source.read(name)
			if err != nil {
				return err
			}
			defer value.Wipe()
			return set(ctx, store, name, value, source.raw)
		}),
	}.Command()
	cmd.Flags().StringVar(&source.file, "file", "", "take the value from `FILE`, byte for byte")
	cmd.Flags().BoolVar(&source.raw, "raw", false, "keep a piped line's BOM and line end")
	cmd.Flags().BoolVar(&source.generate, "generate", false, "store a random base64url value, and do not print it")
	command.AddNumber(cmd, &source.length, "length", defaultLength, "`N` characters in a generated value")
	cmd.Flags().BoolVar(&ifAbsent, "if-absent", false, "leave an existing value alone, and succeed")
	cmd.MarkFlagsMutuallyExclusive("generate", "file")
	cmd.MarkFlagsMutuallyExclusive("generate", "raw")
	// The usual message would repeat a value that starts with a dash.
	cmd.SetFlagErrorFunc(func(*cobra.Command, error) error { return errors.Join(errors.New("invalid flag"), errArgument) })
	cmd.ValidArgsFunction = a.CompleteNames(1)
	return cmd
}

// set warns when it makes a value empty, as it does after a failed command in a pipe.
// With raw it does so only if another value is lost.
func set(ctx context.Context, store *credstore.Store, name string, value secret.Bytes, raw bool) error {
	var existed, wasEmpty bool
	if value.Len() == 0 {
		existed, wasEmpty = lookAt(ctx, store, name)
	}
	err := value.Expose(func(b []byte) error { return store.Set(ctx, name, b) })
	if err != nil || value.Len() > 0 || wasEmpty || raw && !existed {
		return err
	}
	if !existed {
		output.Warn(fmt.Sprintf("the input was empty, so %q has an empty value; --raw says that this is meant", name))
		return nil
	}
	advice := `To get that back from a backup, run "alknet vault restore FILE --store old.db", and get it from that store`
	if keepsValues(ctx, store) {
		advice = `To get that back, run "alknet revert NAME"`
	}
	output.Warn(fmt.Sprintf("the input was empty, and replaced the value of %q. %s", name, advice))
	return nil
}

func setIfAbsent(ctx context.Context, store *credstore.Store, name string, source valueSource) error {
	// A person is spared the typing. A pipe is read all the same, or its writer would fail.
	if source.prompts() {
		names, err := store.List(ctx, name)
		if err != nil {
			return err
		}
		if slices.Contains(names, name) {
			output.Say("%q has a value, which is left alone.", name)
			return nil
		}
	}
	value, err := source.read(name)
	if err != nil {
		return err
	}
	defer value.Wipe()
	err = value.Expose(func(b []byte) error { return store.SetIf(ctx, name, b, credstore.Absent) })
	if errors.Is(err, credstore.ErrChanged) {
		return nil
	}
	if err == nil && value.Len() == 0 {
		output.Warn(fmt.Sprintf("the input was empty, so %q now has an empty value, which --if-absent will leave alone", name))
	}
	return err
}

// lookAt takes a record that cannot be read for one that holds something.
func lookAt(ctx context.Context, store *credstore.Store, name string) (exists, isEmpty bool) {
	old, err := store.Get(ctx, name)
	defer old.Wipe()
	return !errors.Is(err, credstore.ErrNotFound), err == nil && old.Len() == 0
}

func (s valueSource) prompts() bool { return !s.generate && s.file == "" && terminal.Is(os.Stdin) }

func (s valueSource) read(name string) (secret.Bytes, error) {
	switch {
	case s.generate:
		return generateValue(s.length)
	case s.prompts():
		return askValue(name)
	case s.file != "" || s.raw:
		value, err := input.ReadFile(cmp.Or(s.file, "-"), input.Value)
		return secret.Take(value), err
	}
	return readPiped()
}

func askValue(name string) (secret.Bytes, error) {
	value, err := terminal.AskPasted("Value of " + name + ": ")
	if err != nil {
		return value, err
	}
	err = value.Expose(func(b []byte) error {
		if len(b) == 0 {
			return input.Errorf("nothing was typed; to store an empty value, pipe it in")
		} else if bytes.ContainsAny(b, "\r\n") {
			return input.Errorf("several lines were pasted, and a terminal changes their line ends: use --file")
		}
		return nil
	})
	if err != nil {
		value.Wipe()
	}
	return value, err
}
