package ciphertext_test

import (
	"strings"
	"testing"

	"github.com/alknet/vault/internal/ciphertext"
)

func TestTool(t *testing.T) {
	for value, want := range map[string]string{
		" ENC[AES256_GCM,data:AA==,type:str]\n": "sops", "age-encryption.org/v1\n-> X25519": "age", "ENC(AAAA)": "Jasypt",
		"": "", "ENC(AAAA": "", "a password with Salted__ in it": "", "Salty": "",
	} {
		if got := ciphertext.Tool([]byte(value)); got != want {
			t.Errorf("%q: got %q, want %q", value, got, want)
		}
	}
}

func TestAWatcherWarnsOnceOfEachTool(t *testing.T) {
	var w ciphertext.Watcher
	for _, c := range []struct{ name, value, tool string }{
		{"A", "plain", ""}, {"A", "ENC(1)", "Jasypt"}, {"B", "vault:v1:1", "HashiCorp Vault"}, {"C", "ENC(2)", ""},
		{"DOTENV_VAULT_CI", "", ""}, {"MY_DOTENV_VAULT_CI", "AAAA", ""}, {"DOTENV_VAULT_CI", "AAAA", "dotenv-vault"},
	} {
		got := w.Check(c.name, []byte(c.value))
		if (got == "") != (c.tool == "") || !strings.Contains(got, c.tool) {
			t.Errorf("%s=%s: got %q", c.name, c.value, got)
		}
	}
}
