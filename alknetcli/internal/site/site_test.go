package site_test

import (
	"strings"
	"testing"

	"github.com/alknet/vault/alknetcli/internal/site"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

func TestHost(t *testing.T) {
	for want, spellings := range map[string][]string{
		"example.com": {
			" EXAMPLE.com\n", "https://www.example.com/login", "https://me:pw@example.com.:8443/a@b?c#d", "//example.com", "me@example.com",
			"example.com/?next=https://other.test", "WWW。ｅxample.com", "example.com?a://b",
		},
		"xn--bcher-kva.example": {"Bücher.example", "bu\u0308cher.example", "XN--bcher-kva.example"},
		"xn--fa-hia.de":         {"faß.de"}, // the example in UTS #46
		"www.a_b.test":          {"www.www.a_b.test"},
		"192.0.2.1":             {"http://192.0.2.1:80/"},
		"2001:db8::1":           {"https://[2001:DB8:0::1]:443/", "[2001:db8::1]"},
		"":                      {"", "https://", "my bank", "a..b", "example.com:http", "https:/example.com", "http//example.com"},
	} {
		for _, spelling := range spellings {
			if got, err := site.Host(spelling); got != want || (err != nil) != (want == "") {
				t.Errorf("%q: got %q, %v", spelling, got, err)
			}
		}
	}
}

// The expected passwords come from a Python implementation of the documented method.
func TestRules(t *testing.T) {
	set, vault := vectors.Keys()[0], vaultsvc.New()
	if err := vault.Unlock(secret.Take([]byte(set.Phrase)), secret.Bytes{}); err != nil {
		t.Fatal(err)
	}
	for want, classes := range map[string]string{"TmyZd3huqok__MQ5OmUbgHE7": "symbol", "87e-9Tau": "symbol digit upper lower", "zRqvVJaRbEsH9vPx9bmy4sTjvJiEsagmPoZ7i4LivKw": ""} {
		rules, err := site.ParseRules(strings.Fields(classes))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := site.Password(vault, set.Passwords[0].Path, len(want), rules); err != nil || !got.Equal(secret.Take([]byte(want))) {
			t.Errorf("%q: not %s: %v", classes, want, err)
		}
	}
}
