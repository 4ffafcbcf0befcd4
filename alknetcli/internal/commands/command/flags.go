package command

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// AddDryRun gives cmd the flag --dry-run.
func AddDryRun(cmd *cobra.Command, dryRun *bool) {
	cmd.Flags().BoolVar(dryRun, "dry-run", false, "say what would be done, and change nothing")
}

// KeyVersion is a flag such as "v3" or "3". It is zero if it was not given.
type KeyVersion uint32

// Type names the value in help.
func (v *KeyVersion) Type() string { return "VERSION" }

func (v *KeyVersion) String() string {
	if *v == 0 {
		return ""
	}
	return fmt.Sprintf("v%d", *v)
}

// Set parses the flag.
func (v *KeyVersion) Set(text string) error {
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(text), "v"), 10, 32)
	if err != nil || uint32(n) < vaultsvc.CurrentKeyVersion || uint32(n) > vaultsvc.MaxKeyVersion {
		return fmt.Errorf("key versions run from v%d to v%d", vaultsvc.CurrentKeyVersion, vaultsvc.MaxKeyVersion)
	}
	*v = KeyVersion(n)
	return nil
}

// PhraseShape is the flags that describe a new phrase.
type PhraseShape struct {
	words    int
	language string
}

// AddFlags gives cmd the flags --words and --language.
func (s *PhraseShape) AddFlags(cmd *cobra.Command) {
	AddNumber(cmd, &s.words, "words", 24, "`N` words in a new phrase: 12, 15, 18, 21 or 24")
	cmd.Flags().StringVar(&s.language, "language", "english", "word `LIST` of a new phrase")
	CompleteFlag(cmd, "language", languageNames()...)
}

func languageNames() (names []string) {
	for _, language := range mnemonic.Languages() {
		names = append(names, string(language))
	}
	return names
}

// Generate makes a phrase of this shape.
func (s PhraseShape) Generate() (secret.Bytes, error) {
	language := mnemonic.Language(strings.ReplaceAll(strings.ToLower(s.language), "_", "-"))
	if language.Words() == nil {
		return secret.Bytes{}, Usagef("unknown language %q: use one of %s (Portuguese is not supported)", s.language, strings.Join(languageNames(), ", "))
	}
	phrase, err := mnemonic.Generate(s.words, language)
	if err != nil {
		err = UsageError{err}
	}
	return phrase, err
}

// InputName returns the file that args names, or "-" if it is empty.
func InputName(args []string) string {
	if len(args) == 0 {
		return "-"
	}
	return args[0]
}

// DataInput is [InputName], and tells a person at a terminal why nothing happens.
func DataInput(args []string) string {
	name := InputName(args)
	if input.IsStdin(name) && terminal.Is(os.Stdin) {
		output.Say("Reading from the terminal until the end of input (Ctrl-D).")
	}
	return name
}

// CompleteFlag offers a flag's choices to shells. It fails only for a flag that
// does not exist, which a test would show.
func CompleteFlag(cmd *cobra.Command, name string, choices ...string) {
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}
