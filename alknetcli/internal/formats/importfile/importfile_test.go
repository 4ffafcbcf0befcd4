package importfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/alknet/vault/alknetcli/internal/formats/importfile"
)

func TestTheCauseIsNamed(t *testing.T) {
	const object = "{\n\"A\": \"hunter2\"\n}\n"
	for text, want := range map[string]string{
		"# a=b\n" + object:             "line 2: JSON starts here",
		"```json\n" + object + "```\n": "line 2: JSON starts here",
		"A=1\n" + object:               "line 2: expected NAME=value",
		"/* a\n*/ {\n/* open }":        "line 3: invalid JSON",
		"{\"A\": 1,,}":                 "invalid JSON",
		"{,}":                          "invalid JSON",
		object + "```\n":               "line 4: invalid JSON: expected a value, not a Markdown fence",
		"{\n# note\n}":                 "line 2: invalid JSON: expected a name in double quotes, not a comment",
		`{"A": “hunter2”}`:             "not a single or typographic quote",

		"$ANSIBLE_VAULT;1.1;AES256\n6162\n":          "encrypted by ansible-vault",
		"age-encryption.org/v1\n-> X25519 YQ\n\xff":  "line 2: expected NAME=value",
		"-----BEGIN AGE ENCRYPTED FILE-----\nYQ==\n": "encrypted by age",
		"\x00GITCRYPT\x00\xfe":                       "encrypted by git-crypt",
		"U2FsdGVkX19odW50ZXIyaHVudGVyMg==\n":         "encrypted by OpenSSL",

		"{\n\"A\": \"ENC[AES256_GCM,data:YQ==]\", \"sops\": {}}":   "line 2: this value is still encrypted by sops",
		`{"A": "encrypted:BAAA", "B": "encrypted:BAAA"}`:           "still encrypted by dotenvx",
		`{"keyVersion": 2, "salt": "", "iv": "YQ==", "data": "a"}`: "this object is an envelope",
	} {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		var said string
		decrypt := func([]byte) ([]byte, error) { return []byte("A=1\nhunter2"), nil }
		if _, err := importfile.Read(path, importfile.Options{Decrypt: decrypt, Warn: func(warning string) { said += warning + "\n" }}); err != nil {
			said += err.Error()
		}
		if strings.Count(said, want) != 1 || strings.Contains(said, "hunter2") {
			t.Errorf("%q: said %q", text, said)
		}
	}
}
