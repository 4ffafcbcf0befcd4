//go:build unix

package main

import (
	"encoding/base64"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"
)

func TestInjectFiltersSurviveRealParsers(t *testing.T) {
	t.Parallel()
	n := newNode(t).restored()
	value := strings.Join(slices.Sorted(maps.Values(awkward)), "") + "{{ alknet:V }} +&=?/:@%41\n"
	n.ok(value, "set", "V", "--file", "-")

	n.equal(n.ok("{{ alknet:V }}", "inject"), value)
	n.equal(decode[values](t, n.ok(`{"v":{{ alknet:V | json }}}`, "inject"))["v"], value)
	n.equal(n.tool(n.ok("printf %s {{ alknet:V | shell }}", "inject"), "sh"), value)
	n.equal(string(must(base64.StdEncoding.DecodeString(n.ok("{{ alknet:V | base64 }}", "inject")))(t)), value)

	u := must(url.Parse(n.ok(strings.ReplaceAll("https://me:*@example.com/*?q=*#*", "*", "{{ alknet:V | url }}"), "inject")))(t)
	password, _ := u.User.Password()
	for _, part := range []string{password, u.Path[1:], u.Query().Get("q"), u.Fragment} {
		n.equal(part, value)
	}
}
