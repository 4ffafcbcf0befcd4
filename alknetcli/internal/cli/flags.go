package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

func (a *app) addGlobalFlags(root *cobra.Command) {
	flags, k := root.PersistentFlags(), &a.keys
	flags.StringVar(&a.home, "home", "", "`DIR` that holds phrases/ and vault.db (ALKNET_HOME)")
	flags.StringVar(&a.location, "store", "", "SQLite `FILE` or postgres:// URL (ALKNET_STORE)")
	flags.StringArrayVar(&k.Files, "phrase-file", nil, "use the phrase in `FILE`, not the saved ones; repeatable (ALKNET_PHRASE_FILE)")
	flags.StringArrayVar(&k.Commands, "phrase-command", nil, "use the phrase that a shell `COMMAND` prints; repeatable (ALKNET_PHRASE_COMMAND)")
	flags.StringVar(&k.PassphraseFile, "passphrase-file", "", "`FILE` with the BIP39 passphrase (ALKNET_PASSPHRASE_FILE)")
	flags.BoolVar(&k.AskPassphrase, "ask-passphrase", false, "prompt for the BIP39 passphrase")
	flags.StringVar(&k.PasswordFile, "unlock-password-file", "", "`FILE` with the saved phrase's password (ALKNET_UNLOCK_PASSWORD_FILE)")
	root.MarkFlagsMutuallyExclusive("passphrase-file", "ask-passphrase")
}

// applyEnvironment fills in what the flags left out. The variables are not the
// flags' defaults, because --help would print a database password in one.
func (a *app) applyEnvironment() {
	k := &a.keys
	a.home = cmp.Or(a.home, os.Getenv("ALKNET_HOME"))
	a.location = cmp.Or(a.location, os.Getenv("ALKNET_STORE"))
	k.PassphraseFile = cmp.Or(k.PassphraseFile, os.Getenv("ALKNET_PASSPHRASE_FILE"))
	k.PasswordFile = cmp.Or(k.PasswordFile, os.Getenv("ALKNET_UNLOCK_PASSWORD_FILE"))
	if a.phraseFlagGiven = k.ByFlag(); !a.phraseFlagGiven {
		k.Files = filepath.SplitList(os.Getenv("ALKNET_PHRASE_FILE"))
		if command := os.Getenv("ALKNET_PHRASE_COMMAND"); command != "" {
			k.Commands = []string{command}
		}
	}
}

// rejectEmptyFlags catches an unset shell variable, which would otherwise
// silently select the default store, phrase or passphrase.
func rejectEmptyFlags(cmd *cobra.Command) error {
	for _, name := range []string{"home", "store", "passphrase-file", "unlock-password-file", "new-phrase-file", "file", "out"} {
		if f := cmd.Flags().Lookup(name); f != nil && f.Changed && f.Value.String() == "" {
			return fmt.Errorf("--%s is empty", name)
		}
	}
	return nil
}

func (a *app) withJSON(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.json, "json", false, "print the result as JSON")
	return cmd
}

func (a *app) withOut(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringVarP(&a.out, "out", "o", "", "write to a new, private `FILE` instead of standard output")
	return cmd
}

func addDryRun(cmd *cobra.Command, dryRun *bool) {
	cmd.Flags().BoolVar(dryRun, "dry-run", false, "say what would be done, and change nothing")
}

// keyVersion is a flag such as "v3" or "3". It is zero if it was not given.
type keyVersion uint32

func (v *keyVersion) Type() string { return "VERSION" }

func (v *keyVersion) String() string {
	if *v == 0 {
		return ""
	}
	return fmt.Sprintf("v%d", *v)
}

func (v *keyVersion) Set(text string) error {
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(text), "v"), 10, 32)
	if *v = keyVersion(n); err != nil || uint32(n) < vaultsvc.CurrentKeyVersion || uint32(n) > vaultsvc.MaxKeyVersion {
		return fmt.Errorf("key versions run from v%d to v%d", vaultsvc.CurrentKeyVersion, vaultsvc.MaxKeyVersion)
	}
	return nil
}

// phraseShape is the flags that describe a new phrase.
type phraseShape struct {
	words    int
	language string
}

func (s *phraseShape) addFlags(cmd *cobra.Command) {
	cmd.Flags().IntVar(&s.words, "words", 24, "`N` words in a new phrase: 12, 15, 18, 21 or 24")
	cmd.Flags().StringVar(&s.language, "language", "english", "word `LIST` of a new phrase")
	completeFlag(cmd, "language", languageNames()...)
}

func languageNames() (names []string) {
	for _, language := range mnemonic.Languages() {
		names = append(names, string(language))
	}
	return names
}

func (s phraseShape) generate() (secret.Bytes, error) {
	language := mnemonic.Language(strings.ReplaceAll(strings.ToLower(s.language), "_", "-"))
	if language.Words() == nil {
		return secret.Bytes{}, usagef("unknown language %q: use one of %s", s.language, strings.Join(languageNames(), ", "))
	}
	phrase, err := mnemonic.Generate(s.words, language)
	if err != nil {
		err = usageError{err}
	}
	return phrase, err
}

// inputName returns the file that args names, or "-" if it is empty.
func inputName(args []string) string {
	if len(args) == 0 {
		return "-"
	}
	return args[0]
}
