package main

import (
	"crypto/ed25519"
	"encoding/pem"
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/crypto/ssh"

	"github.com/alknet/vault/alknetcli/internal/cli"
	"github.com/alknet/vault/vectors"
)

// In each of these, @ is where a path, a recipient or a name belongs. A first word with
// "=" is a variable.
const (
	asReader = " --grant g --trust 0000000000000000000000000000000000000000000000000000000000000000"

	placesOfPaths = `
		init --home @ | list --home=@ | init --store @ --restore --phrase-file phrase | list --store @ | ALKNET_HOME=@ init | ALKNET_STORE=@ list
		list --phrase-file @ | ALKNET_PHRASE_FILE=@ list | list --phrase-command @ | ALKNET_PHRASE_COMMAND=@ list
		list --grant-file @` + asReader + ` | ALKNET_GRANT_FILE=@ list` + asReader + ` | list --identity @` + asReader + ` | ALKNET_IDENTITY=@ list` + asReader + `
		list --grant g --trust @ | ALKNET_TRUST=@ list --grant g | ALKNET_GRANT=@ list | ALKNET_PREFIX=@ export
		get NAME --out @ | get NAME --force --out @ | set NAME --file @ | run --file @ -- true | run --file F=@ -- true | run -- @
		import -- @ | import @ | inject -- @ | encrypt -- @ | decrypt -- @ | sign identity -- @ | ssh-agent --socket @
		phrase add -- @ | phrase check -- @ | phrase show -- @ | vault retire --phrase @ | vault rekey --new-phrase-file @
		vault backup -- @ | vault restore --store new.db -- @ | vault rotate -- @ | vault migrate --from rust -- @
		grant add g --prefix N --to @ | grant rm g --to @ | get -- @ | set -- @ | cp NAME -- @ | ALKNET_PREFIX=@ import -
		cp -- @ B | diff -- @ B | key -- @ | @ | vault -- @ | unlock --for @ | init --words @`

	placesOfPasswords = `
		list --passphrase-file @ | ALKNET_PASSPHRASE_FILE=@ list | phrase protect --unlock-password-file @ | ALKNET_UNLOCK_PASSWORD_FILE=@ phrase protect
		phrase protect --new-password-file @ | vault migrate --from typescript --legacy-password-file @ envelope.json`
)

func eachPlace(places string) (all [][]string) {
	for place := range strings.FieldsFuncSeq(places, func(r rune) bool { return r == '|' || r == '\n' }) {
		all = append(all, strings.Fields(place))
	}
	return all
}

func TestASecretInThePlaceOfAPathIsNotShown(t *testing.T) {
	t.Parallel()
	_, key, _ := ed25519.GenerateKey(nil)
	const phrase = "legal winner thank year wave sausage worth useful legal winner thank yellow"
	secrets := map[string]string{phrase: placesOfPaths + placesOfPasswords, "hunter2": placesOfPasswords, "tr0ub4dor/&3.txt": placesOfPasswords}
	if isSlowRun() {
		for _, text := range []string{
			must(age.GenerateX25519Identity())(t).String(), string(pem.EncodeToMemory(must(ssh.MarshalPrivateKey(key, ""))(t))),
			"# created: 2026-01-02T15:04:05Z\n" + must(age.GenerateHybridIdentity())(t).String() + "\n",
			"1. Legal 2. Winner 3. Thank 4. Year 5. Wave 6. Sausage 7. Worth 8. Useful 9. Legal 10. Winner 11. Thank 12. Yelow",
			strings.ReplaceAll(phrase, " ", "\r\n"), strings.ReplaceAll(phrase, " ", ","),
		} {
			secrets[text] = placesOfPaths + placesOfPasswords
		}
	}
	n := newNode(t).restored()
	n.ok("value", "set", "NAME")
	n.write("phrase", vectors.Keys()[0].Phrase)
	n.write("envelope.json", n.ok("value", "encrypt"))
	for text, places := range secrets {
		for _, place := range eachPlace(places) {
			n.hidesMisplaced(text, place)
		}
	}
	// A variable that is not quoted gives a word for each argument.
	if r := n.run("", strings.Fields("--phrase-file "+phrase)...); strings.Contains(r.stderr, "winner") {
		t.Errorf("got %+v", r)
	}
	n.check(filepath.WalkDir(n.dir, func(path string, _ fs.DirEntry, err error) error {
		if strings.Contains(path, "ausage") || strings.Contains(path, "KEY") {
			t.Errorf("a file is named after a secret: %s", path)
		}
		return err
	}))
	// An ordinary mistake is still named.
	n.wantResult(n.run("", "run", "--redact-except", "A_LONG_VARIABLE", "alknet", "help", "$A_LONG_VARIABLE\nmore"), 2, `names "A_LONG_VARIABLE"`)
	n.wantResult(n.run("", "import", "typo.env"), 2, "typo.env")
	n.wantResult(n.run("", "list", "--phrase-file", "keys/typo.txt"), 4, "typo.txt")
	n.wantResult(n.run("", "list", "--passphrase-file", n.path("typo")), 4, n.path("typo"))
	n.wantResult(n.run("", "list", "--phrase-file", phrase), 4, "the path of a file is meant")
}

func (n *node) hidesMisplaced(text string, place []string) {
	args := slices.Clone(place)
	for i := range args {
		args[i] = strings.Replace(args[i], "@", text, 1)
	}
	var env []string
	if strings.HasPrefix(place[0], "ALKNET_") {
		env, args = []string{args[0]}, args[1:]
	}
	cmd := n.command(binary, args...)
	cmd.Env = append(cmd.Env, env...)
	r := n.finish(cmd, "")
	if r.status == 0 && runtime.GOOS != "windows" {
		n.Errorf("%s with %.20q: it succeeded", place, text)
	}
	// These are the words and runs that no message has of its own.
	for _, part := range regexp.MustCompile(`(?i:winner|sausage|hunter2|tr0ub4dor)|[A-Za-z0-9]{12}`).FindAllString(text, -1) {
		if strings.Contains(r.stdout+r.stderr, part) {
			n.Errorf("%s shows %q: %.300s", place, part, r.stdout+r.stderr)
			return
		}
	}
}

// A new flag, variable or argument for a path must join the places above.
func TestEveryPlaceOfAPathIsTried(t *testing.T) {
	tried := strings.Join(strings.Fields(placesOfPaths+placesOfPasswords), " ")
	require := func(pattern string) {
		if !regexp.MustCompile(pattern).MatchString(tried) {
			t.Errorf("nothing matches %s", pattern)
		}
	}
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		if strings.Contains(cmd.Use, "FILE") || strings.Contains(cmd.Use, "TEMPLATE") {
			require(strings.TrimPrefix(cmd.CommandPath(), "alknet ") + `[^|]* -- @`)
		}
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if kind, _ := pflag.UnquoteUsage(f); slices.Contains([]string{"FILE", "DIR", "PATH", "RECIPIENT"}, kind) {
				require(fmt.Sprintf("--%s @", f.Name))
			}
			if variable := regexp.MustCompile(`ALKNET_\w+`).FindString(f.Usage); variable != "" {
				require(variable + "=@")
			}
		})
		for _, child := range cmd.Commands() {
			visit(child)
		}
	}
	visit(cli.Root())
}
