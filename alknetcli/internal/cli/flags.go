package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/alknet/vault/alknetcli/internal/ui/output"
)

// rejectEmptyFlags catches an unset shell variable, which would otherwise
// silently select the default store, phrase or passphrase.
func rejectEmptyFlags(cmd *cobra.Command) error {
	for _, name := range []string{"home", "store", "passphrase-file", "unlock-password-file", "new-phrase-file", "grant", "grant-file", "identity", "file", "out"} {
		if f := cmd.Flags().Lookup(name); f != nil && f.Changed && isEmpty(f) {
			return fmt.Errorf("--%s is empty", name)
		}
	}
	return nil
}

func isEmpty(f *pflag.Flag) bool {
	if list, repeatable := f.Value.(pflag.SliceValue); repeatable {
		return slices.Contains(list.GetSlice(), "")
	}
	return f.Value.String() == ""
}

// warnOfRepeats is for the flags that take one text, where a second silently replaces the first.
func warnOfRepeats(cmd *cobra.Command) {
	watch := func(f *pflag.Flag) {
		if _, watched := f.Value.(single); !watched && f.Value.Type() == "string" {
			f.Value = single{f.Value, f, cmd}
		}
	}
	cmd.Flags().VisitAll(watch)
	cmd.Root().PersistentFlags().VisitAll(watch)
}

type single struct {
	pflag.Value
	flag *pflag.Flag
	cmd  *cobra.Command
}

func (s single) Set(text string) error {
	if s.flag.Changed && text != s.String() {
		message := "only the last --" + s.flag.Name + " counts"
		if s.flag.Name == "prefix" && s.cmd.Flags().Lookup("base") != nil {
			message += "; for layers, give the others as --base"
		}
		output.Warn(message)
	}
	return s.Value.Set(text)
}

// plainly rewords a flag's bad value, without the value and without Go's own words.
func plainly(err error) error {
	invalid, ok := errors.AsType[*pflag.InvalidValueError](err)
	if !ok {
		return err
	}
	cause, flag := invalid.Unwrap(), invalid.GetFlag()
	switch {
	case flag.Value.Type() == "bool":
		cause = errors.New("give true or false, or no value")
	case errors.Is(cause, strconv.ErrRange):
		cause = errors.New("the number is out of range")
	case errors.Is(cause, strconv.ErrSyntax):
		cause = errors.New("give a whole number, and none below 0")
	}
	return fmt.Errorf("invalid argument for --%s: %w", flag.Name, cause)
}
