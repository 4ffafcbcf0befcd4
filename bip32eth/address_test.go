package bip32eth_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/vectors"
)

func TestParseAddress(t *testing.T) {
	for _, set := range vectors.Keys() {
		for _, v := range set.Ethereum {
			want, digits := must(bip32eth.AddressOf(v.Public)), v.Address[2:]
			for _, text := range []string{v.Address, digits, "0X" + digits, strings.ToLower(v.Address), "0x" + strings.ToUpper(digits)} {
				if got, err := bip32eth.ParseAddress(text); err != nil || got != want {
					t.Errorf("%s: got %s, %v", text, got, err)
				}
			}
			bad := []string{"", "0x", v.Address[:41], v.Address[:40], v.Address + "00", " " + v.Address, "0x0X" + digits, "0x" + digits[:39] + "g", fmt.Sprintf("%#x", v.Private)}
			for i, c := range digits {
				if c > '9' {
					bad = append(bad, digits[:i]+string(c^('a'-'A'))+digits[i+1:])
				}
			}
			for _, text := range bad {
				if got, err := bip32eth.ParseAddress(text); err == nil || got != (bip32eth.Address{}) || len(text) > 2 && strings.Contains(err.Error(), text[2:]) {
					t.Errorf("%q: got %s, %v", text, got, err)
				}
			}
		}
	}
}

func TestVerbs(t *testing.T) {
	v := vectors.Keys()[0].Ethereum[0]
	address := must(bip32eth.AddressOf(v.Public))
	for verb, want := range map[string]string{
		"%v": v.Address, "%+v": v.Address, "%s": v.Address, "%q": `"` + v.Address + `"`, "%.6s": v.Address[:6], "%44v": "  " + v.Address,
		"%x": strings.ToLower(v.Address[2:]), "%X": strings.ToUpper(v.Address[2:]), "%#x": strings.ToLower(v.Address),
		"%d": fmt.Sprint([20]byte(address)), "%#v": strings.Replace(fmt.Sprintf("%#v", [20]byte(address)), "[20]uint8", "bip32eth.Address", 1),
	} {
		if got := fmt.Sprintf(verb, address); got != want {
			t.Errorf("%s: got %s, want %s", verb, got, want)
		}
	}
	signature := must(derive(vectors.Keys()[0].Seed, v.Path).Sign(bip32eth.HashMessage([]byte(v.Message))))
	if got := fmt.Sprintf("%v %#x", signature, signature); got != v.Signature+" "+v.Signature {
		t.Errorf("got %s", got)
	}
}
