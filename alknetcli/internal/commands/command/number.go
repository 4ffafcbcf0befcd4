package command

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/alknet/vault/alknetcli/internal/ui/output"
)

// AddNumber gives cmd an integer flag in which a leading zero does not mean octal.
func AddNumber(cmd *cobra.Command, n *int, name string, value int, usage string) {
	cmd.Flags().IntVar(n, name, value, usage)
	f := cmd.Flags().Lookup(name)
	f.Value = decimal{f.Value}
}

type decimal struct{ pflag.Value }

func (d decimal) Set(text string) error {
	if n, err := strconv.Atoi(text); err == nil {
		text = strconv.Itoa(n)
	}
	return d.Value.Set(text)
}

// WarnIfOctal is for an integer flag whose reading must never change. It warns
// when a leading zero makes it another number than it seems.
func WarnIfOctal(cmd *cobra.Command, name string) {
	f := cmd.Flags().Lookup(name)
	f.Value = octal{f.Value, name}
}

type octal struct {
	pflag.Value
	name string
}

func (o octal) Set(text string) error {
	seems, errDecimal := strconv.Atoi(strings.ReplaceAll(text, "_", ""))
	if err := o.Value.Set(text); err != nil {
		if errDecimal == nil && strings.HasPrefix(text, "0") {
			return fmt.Errorf("a leading zero means octal here: write %d", seems)
		}
		return err
	}
	if errDecimal == nil && strconv.Itoa(seems) != o.String() {
		output.Warn(fmt.Sprintf("--%s %s is read as octal, and is the same as --%[1]s %[3]s", o.name, text, o.String()))
	}
	return nil
}

// Change is a flag for the number of a change. It is zero if it was not given.
type Change int64

// Type names the value in help.
func (c *Change) Type() string { return "N" }

func (c *Change) String() string { return strconv.FormatInt(int64(*c), 10) }

// Set parses the flag.
func (c *Change) Set(text string) error {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n < 1 {
		return errors.New(`changes are numbered from 1, as "alknet history" shows`)
	}
	*c = Change(n)
	return nil
}
