// Package ciphertext recognises values and files that other tools have encrypted, so that
// nobody imports the ciphertext in the belief that it is the secret.
package ciphertext

import (
	"bytes"
	"strings"
)

// A mark is the text with which a tool's output starts. If that alone is too common, the
// mark also has the text with which the output ends.
type mark struct{ start, end, tool string }

var marks = []mark{
	{"ENC[AES256_GCM,", "", "sops"},
	{"encrypted:B", "", "dotenvx"}, // base64 of an uncompressed point
	{"encrypted:A", "", "dotenvx"}, // and of a compressed one
	{"$ANSIBLE_VAULT;", "", "ansible-vault"},
	{"!vault ", "", "ansible-vault"},
	{"age-encryption.org/v1\n", "", "age"},
	{"YWdlLWVuY3J5cHRpb24ub3JnL3Yx", "", "age"}, // the same in base64
	{"-----BEGIN AGE ENCRYPTED FILE-----", "", "age"},
	{"\x00GITCRYPT\x00", "", "git-crypt"},
	{"-----BEGIN PGP MESSAGE-----", "", "GnuPG"},
	{"\x8c\x0d\x04", "", "GnuPG"}, // these five start a message for a password, a Curve25519 key or an RSA key
	{"\x84\x5e\x03", "", "GnuPG"},
	{"\x85\x01\x0c\x03", "", "GnuPG"},
	{"\x85\x01\x8c\x03", "", "GnuPG"},
	{"\x85\x02\x0c\x03", "", "GnuPG"},
	{"Salted__", "", "OpenSSL"},
	{"U2FsdGVkX1", "", "OpenSSL"}, // the same in base64
	{"ENC[PKCS7,", "", "eyaml"},
	{"ENC[GPG,", "", "eyaml"},
	{"EJ[1:", "]", "ejson"},
	{"ENC(", ")", "Jasypt"},
	{"{cipher}", "", "Spring Cloud Config"},
	{"vault:v1:", "", "HashiCorp Vault"},
	{"eyJpdiI6I", "", "Laravel"}, // {"iv":" in base64
}

// Tool returns the name of the tool that encrypted a value or a file, or "".
func Tool(data []byte) string {
	data = bytes.TrimSpace(data)
	for _, m := range marks {
		if len(data) == 0 || data[0] != m.start[0] { // a shortcut, since an import checks every value
			continue
		}
		if bytes.HasPrefix(data, []byte(m.start)) && bytes.HasSuffix(data, []byte(m.end)) {
			return m.tool
		}
	}
	return ""
}

// A Watcher warns about encrypted values, once for each tool in a file.
type Watcher struct{ seen map[string]bool }

// Check returns a warning if a value is encrypted by a tool that w has not yet warned of.
// Otherwise it returns "".
func (w *Watcher) Check(name string, value []byte) string {
	tool := Tool(value)
	if strings.HasPrefix(name, "DOTENV_VAULT_") && len(value) > 0 { // only the name gives this tool away
		tool = "dotenv-vault"
	}
	if tool == "" || w.seen[tool] {
		return ""
	}
	if w.seen == nil {
		w.seen = map[string]bool{}
	}
	w.seen[tool] = true
	return "this value is still encrypted by " + tool + ", as later ones may be; decrypt the file first"
}
