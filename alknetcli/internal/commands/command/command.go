// Package command has what every command is declared with: its text, its
// arguments, the flags that several share, and errors of usage.
package command

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// Spec is the fixed text of a command, and what it does.
type Spec struct {
	Use, Short, Long, Example string
	Args                      cobra.PositionalArgs // nil for none
	Run                       func(ctx context.Context, args []string) error
}

// Command returns the command, for flags to be added to.
func (s Spec) Command() *cobra.Command {
	cmd := &cobra.Command{
		Use: s.Use, Short: s.Short, Args: s.Args, DisableFlagsInUseLine: true,
		Example: "  " + strings.ReplaceAll(strings.TrimSpace(s.Example), "\n", "\n  "),
		RunE:    func(cmd *cobra.Command, args []string) error { return s.Run(cmd.Context(), args) },
	}
	if s.Long != "" {
		cmd.Long = s.Short + ".\n\n" + strings.TrimSpace(s.Long)
	}
	if s.Args == nil {
		cmd.Args, cmd.ValidArgsFunction = Count(0, 0), cobra.NoFileCompletions
	}
	return cmd
}

// Unlimited is a count with no upper bound.
const Unlimited = -1

// Count checks the number of arguments without repeating them, since a surplus
// one may be a secret.
func Count(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) >= least && (most == Unlimited || len(args) <= most) {
			return nil
		}
		return fmt.Errorf("wrong number of arguments: the form is %q", cmd.UseLine())
	}
}

// ErrReported ends a command with status 1 and no message, since its output says why.
var ErrReported = errors.New("reported")

// UsageError is a mistake on the command line.
type UsageError struct{ Err error }

func (e UsageError) Error() string { return e.Err.Error() }

// Unwrap returns the cause.
func (e UsageError) Unwrap() error { return e.Err }

// Usagef returns a [UsageError].
func Usagef(format string, args ...any) error { return UsageError{fmt.Errorf(format, args...)} }
