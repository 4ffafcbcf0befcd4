package node

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/alknet/vault/internal/hostname"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
)

// Nothing in this file may change its results. Another password would lock people out of
// their accounts.
const (
	minPasswordLength     = 8
	defaultPasswordLength = 24
	maxPasswordLength     = 43 // a whole key in base64
)

// Site describes an account, and what its site demands of a password.
type Site struct {
	// Name is a host name or a URL.
	Name string
	// Login is the account's user name, if one is wanted. It is used exactly as it is, so
	// "Bob" and "bob" get different passwords.
	Login string
	// Counter starts at 0. Raise it to get another password for the same account.
	Counter uint32
	// Length is the number of characters, from 8 to 43. The default is 24.
	Length int
	// Require lists the classes of character that must appear: lower, upper, digit or
	// symbol.
	Require []string
}

// SitePassword is a password, with the host and the key path from which it was derived.
// The caller wipes the password.
type SitePassword struct {
	Password   secret.Bytes
	Host, Path string
}

// SitePassword derives an account's password from the phrase of [Node.Vault]. It is the
// one that "alknet password" prints.
func (n *Node) SitePassword(ctx context.Context, site Site) (SitePassword, error) {
	classes, err := parseClasses(site.Require)
	if err != nil {
		return SitePassword{}, err
	}
	host, err := hostname.OfSite(site.Name)
	if err != nil {
		return SitePassword{}, usageError{err}
	}
	length := cmp.Or(site.Length, defaultPasswordLength)
	if length < minPasswordLength || length > maxPasswordLength {
		return SitePassword{}, usagef("--length must be from %d to %d", minPasswordLength, maxPasswordLength)
	}
	if site.Counter >= hdpath.Hardened {
		return SitePassword{}, usagef("--counter must be below %d", hdpath.Hardened)
	}
	vault, err := n.Vault(ctx)
	if err != nil {
		return SitePassword{}, err
	}
	path := vaultsvc.SitePath(host, site.Login, site.Counter)
	password, err := classes.password(vault, path, length)
	return SitePassword{password, host, path}, err
}

// classes lists sets of characters. A password must have a character from each.
type classes []string

func parseClasses(names []string) (c classes, err error) {
	for _, name := range names {
		class, ok := map[string]string{
			"lower": "abcdefghijklmnopqrstuvwxyz", "upper": "ABCDEFGHIJKLMNOPQRSTUVWXYZ", "digit": "0123456789", "symbol": "-_",
		}[strings.TrimSpace(name)]
		if !ok {
			return nil, usagef("unknown class %q: use lower, upper, digit or symbol", name)
		}
		c = append(c, class)
	}
	return c, nil
}

func (c classes) allow(password []byte) bool {
	for _, class := range c {
		if !bytes.ContainsAny(password, class) {
			return false
		}
	}
	return true
}

// password encodes the key at path in unpadded base64url, and returns the first length
// characters. If they lack one of the classes, it tries the keys at path/0', path/1' and
// so on. Trying again, rather than changing a character, keeps every valid password
// equally likely.
func (c classes) password(vault *vaultsvc.Vault, path string, length int) (secret.Bytes, error) {
	next := path
	for attempt := 0; ; attempt++ {
		key, err := vault.DerivePassword(next, 32)
		if err != nil {
			return secret.Bytes{}, err
		}
		text := make([]byte, maxPasswordLength)
		err = key.Expose(func(b []byte) error {
			base64.RawURLEncoding.Encode(text, b)
			return nil
		})
		key.Wipe()
		clear(text[length:])
		if err != nil || c.allow(text[:length]) {
			return secret.Take(text[:length]), err
		}
		clear(text)
		next = fmt.Sprintf("%s/%d'", path, attempt)
	}
}
