// Package site turns a site's name into its password. Everything here is frozen:
// any change would lock people out of their accounts.
package site

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"golang.org/x/net/idna"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// The range of a password's length. The longest is a whole key in base64.
const (
	MinLength = 8
	MaxLength = 43
)

var errHost = errors.New("the site must be a host name or a URL, such as example.com")

// Host reduces a host name or URL to its host: trimmed, in lower-case ASCII by
// IDNA, with no scheme, user, port, path, final dot or leading "www.".
func Host(site string) (string, error) {
	host := strings.TrimSpace(site)
	if before, rest, ok := strings.Cut(host, "//"); ok && (before == "" || strings.HasSuffix(before, ":") && !strings.ContainsAny(before, `/?#\`)) {
		host = rest
	}
	if end := strings.IndexAny(host, `/?#\`); end >= 0 {
		host = host[:end]
	}
	// With a mistyped "://", every site would get the password of the host "https".
	if scheme := strings.ToLower(strings.TrimSuffix(host, ":")); scheme == "http" || scheme == "https" {
		return "", errHost
	}
	host = host[strings.LastIndex(host, "@")+1:]
	if address, err := netip.ParseAddrPort(host); err == nil {
		return address.Addr().String(), nil
	}
	if address, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil {
		return address.String(), nil
	}
	host, port, _ := strings.Cut(host, ":")
	if strings.Trim(port, "0123456789") != "" {
		return "", errHost
	}
	host, err := ASCII(host)
	return strings.TrimPrefix(host, "www."), err
}

// ASCII returns a host name as the DNS knows it, without a final dot.
func ASCII(name string) (string, error) {
	// As in browsers, "ß" stays itself, and "_" and hyphens may stand anywhere.
	profile := idna.New(idna.MapForLookup(), idna.BidiRule(), idna.Transitional(false), idna.StrictDomainName(false), idna.CheckHyphens(false))
	name, err := profile.ToASCII(name)
	name = strings.TrimSuffix(name, ".")
	for label := range strings.SplitSeq(name, ".") {
		if err != nil || label == "" || strings.Trim(label, "abcdefghijklmnopqrstuvwxyz0123456789-_") != "" {
			return "", errHost
		}
	}
	return name, nil
}

// Rules is the sets of characters of which a password must have one each.
type Rules []string

// ParseRules reads the names lower, upper, digit and symbol.
func ParseRules(names []string) (rules Rules, err error) {
	for _, name := range names {
		class, ok := map[string]string{
			"lower": "abcdefghijklmnopqrstuvwxyz", "upper": "ABCDEFGHIJKLMNOPQRSTUVWXYZ", "digit": "0123456789", "symbol": "-_",
		}[strings.TrimSpace(name)]
		if !ok {
			return nil, fmt.Errorf("unknown class %q: use lower, upper, digit or symbol", name)
		}
		rules = append(rules, class)
	}
	return rules, nil
}

func (r Rules) allow(password []byte) bool {
	for _, class := range r {
		if !bytes.ContainsAny(password, class) {
			return false
		}
	}
	return true
}

// Password returns the first length characters of the unpadded base64url key at
// path. If they break the rules it tries path/0', path/1' and so on, which
// keeps every password that meets them equally likely.
func Password(vault *vaultsvc.Vault, path string, length int, rules Rules) (secret.Bytes, error) {
	for next, attempt := path, 0; ; next, attempt = fmt.Sprintf("%s/%d'", path, attempt), attempt+1 {
		key, err := vault.DerivePassword(next, 32)
		if err != nil {
			return secret.Bytes{}, err
		}
		text := make([]byte, MaxLength)
		err = key.Expose(func(b []byte) error {
			base64.RawURLEncoding.Encode(text, b)
			return nil
		})
		key.Wipe()
		if clear(text[length:]); err != nil || rules.allow(text[:length]) {
			return secret.Take(text[:length]), err
		}
		clear(text)
	}
}
