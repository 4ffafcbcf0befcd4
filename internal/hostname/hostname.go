// Package hostname reduces a site's name to the host from which its password is derived.
// Its results must never change: another host gives another password, which would lock
// people out of their accounts.
package hostname

import (
	"errors"
	"net/netip"
	"strings"
)

var errHost = errors.New("the site must be a host name or a URL, such as example.com")

// OfSite returns the host of a host name or URL, in lower-case ASCII as IDNA defines it.
// It drops white space, the scheme, user, port and path, a final dot, and one leading
// "www.".
func OfSite(site string) (string, error) {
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
	name, err := toASCII(name)
	if err != nil {
		return "", errHost
	}
	name = strings.TrimSuffix(name, ".")
	for label := range strings.SplitSeq(name, ".") {
		if label == "" || strings.Trim(label, "abcdefghijklmnopqrstuvwxyz0123456789-_") != "" {
			return "", errHost
		}
	}
	return name, nil
}
