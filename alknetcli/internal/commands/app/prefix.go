package app

import (
	"fmt"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/internal/secretlike"
)

// PrefixVariable holds the default prefix.
const PrefixVariable = "ALKNET_PREFIX"

// HasDefaultPrefix reports whether the variable is set.
func HasDefaultPrefix() bool { return os.Getenv(PrefixVariable) != "" }

// Name returns a name or prefix in full. While the variable is set, "./" stands for it.
func Name(written string) string {
	if !HasDefaultPrefix() {
		return written
	}
	return Under(os.Getenv(PrefixVariable), written)
}

// Names is [Name] for several.
func Names(written []string) []string {
	names := make([]string, len(written))
	for i := range written {
		names[i] = Name(written[i])
	}
	return names
}

// Under puts a prefix in the place of a name's "./". Any other name is whole.
func Under(prefix, written string) string {
	if rest, relative := strings.CutPrefix(written, "./"); relative {
		return prefix + rest
	}
	return written
}

// NewName is [Name] for one that is to be stored.
func NewName(written string) (string, error) {
	name := Name(written)
	if name != written {
		WarnIfJoined(os.Getenv(PrefixVariable), name)
	}
	return name, RefuseSecret(name)
}

// RefuseSecret is for a new name or its prefix, which would stay in the log for good.
func RefuseSecret(name string) error {
	if secretlike.Surely(name) {
		return command.Usagef("a name is meant, and what was given is a phrase or key; names are not encrypted")
	}
	return nil
}

// WarnIfJoined speaks up if nothing sets a prefix off from the rest of a new name, as "/" or "_" would.
func WarnIfJoined(prefix, name string) (warned bool) {
	last, _ := utf8.DecodeLastRuneInString(prefix)
	first, _ := utf8.DecodeRuneInString(strings.TrimPrefix(name, prefix))
	joined := (unicode.IsLetter(last) || unicode.IsDigit(last)) && first != '/'
	if joined {
		output.Warn(fmt.Sprintf(`the prefix %q has no final "/", so it gives names such as %q`, prefix, name))
	}
	return joined
}

// Prefix is the flag --prefix, whose default is the variable.
type Prefix struct {
	written string
	given   bool
}

// AddPrefix adds --prefix, which completes to the groups of stored names.
func (a *App) AddPrefix(cmd *cobra.Command, p *Prefix, usage string) {
	cmd.Flags().Var(p, "prefix", usage+" ("+PrefixVariable+")")
	_ = cmd.RegisterFlagCompletionFunc("prefix", a.CompleteGroups(command.Unlimited)) // it fails only for a flag that does not exist
}

// Type names the value in help.
func (p *Prefix) Type() string { return "string" }

func (p *Prefix) String() string { return p.written }

// Set takes the flag, which may be empty.
func (p *Prefix) Set(text string) error {
	p.written, p.given = text, true
	return nil
}

// SetFrom takes a command's only argument, if it has one, in the place of the flag.
func (p *Prefix) SetFrom(args []string) error {
	switch {
	case len(args) == 0:
		return nil
	case p.given:
		return command.Usagef("give the prefix once: as an argument, or by --prefix")
	}
	return p.Set(args[0])
}

// IsSet reports whether the flag or the variable gives a prefix.
func (p *Prefix) IsSet() bool { return p.given || HasDefaultPrefix() }

// Value returns the prefix to use.
func (p *Prefix) Value() string {
	if p.given {
		return norm.NFC.String(Name(p.written))
	}
	return norm.NFC.String(os.Getenv(PrefixVariable))
}

// Announce is for commands whose result does not show which names they took.
func (p *Prefix) Announce() {
	if !p.given && HasDefaultPrefix() {
		output.Say("Using the prefix %q, from %s.", p.Value(), PrefixVariable)
	}
}
