package fuzz_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/keycache"
	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vaultsvc/actor"
)

// A comeback is what becomes of a value that goes through JSON.
type comeback string

const (
	returns comeback = "equal"
	refuses comeback = "an error"
	empty   comeback = "the zero value"
	differs comeback = "another value"
)

// A typeRow describes one exported type.
type typeRow struct {
	pointer any // to a value in use
	json    comeback
	// text and zeroText are what %v gives, where the type promises that.
	text, zeroText string
	// public returns a key's public half, or nothing. secret uses its private half.
	public func(pointer any) []byte
	secret func(pointer any) error
}

// withKey completes the row of a key's type. Either function may be nil.
func withKey[T any](row typeRow, public func(*T) []byte, secret func(*T) error) typeRow {
	if public != nil {
		row.public = func(pointer any) []byte { return public(pointer.(*T)) }
	}
	if secret != nil {
		row.secret = func(pointer any) error { return secret(pointer.(*T)) }
	}
	return row
}

func nonZero(a bip32eth.Address) []byte { return bytes.TrimLeft(a[:], "\x00") }

func typeRows(t *testing.T) []typeRow {
	set := keySets()[3]
	seed, identity, account := secret.Take(set.Seed), set.SLIP10[0], set.Ethereum[0]
	v, ring, client := unlocked(set), keyring.New(nil), actor.Spawn()
	t.Cleanup(client.Stop)
	must(0, ring.Add(1, secret.Take(identity.Private)))
	must(0, ring.Activate(1))
	cache := keycache.New[int, secret.Bytes](keycache.Config{})
	cache.Put(1, secret.Copy(identity.Private))
	ethereum := must(bip32eth.Derive(seed, hdpath.MustParse(account.Path)))
	xpub := must(ethereum.Xpub()).String()
	signature := must(ethereum.Sign(bip32eth.HashMessage([]byte(account.Message))))
	return []typeRow{
		{pointer: new(secret.Copy(identity.Private)), json: refuses, text: "[REDACTED]", zeroText: "[REDACTED]"},
		withKey(typeRow{pointer: must(slip10.Derive(seed, hdpath.MustParse(identity.Path))), json: refuses, text: "ed25519 key at " + identity.Path, zeroText: "no key"},
			func(k *slip10.Key) []byte { public, _ := k.PublicKey(); return public },
			func(k *slip10.Key) error { return failure(k.PrivateKey()) }),
		withKey(typeRow{pointer: ethereum, json: refuses, text: "secp256k1 key at " + account.Path + " for " + account.Address, zeroText: "no key"},
			func(k *bip32eth.Key) []byte { return slices.Concat(k.PublicKey(), nonZero(k.Address())) },
			func(k *bip32eth.Key) error { return failure(k.Xpub()) }),
		withKey(typeRow{pointer: must(bip32eth.ParseXpub(xpub)), json: returns, text: xpub, zeroText: "no key"},
			func(x *bip32eth.Xpub) []byte {
				text, _ := x.MarshalText()
				return slices.Concat(x.PublicKey(), nonZero(x.Address()), x.ChainCode(), text)
			}, nil),
		withKey(typeRow{pointer: must(v.DeriveEd25519(identity.Path)), json: refuses, text: "ed25519 key at " + identity.Path, zeroText: "no key"},
			(*vaultsvc.DerivedKey).PublicKey, func(k *vaultsvc.DerivedKey) error { return failure(k.PrivateKey()) }),
		withKey(typeRow{pointer: must(aesgcm.NewKey(secret.Take(identity.Private))), json: empty}, nil,
			func(k *aesgcm.Key) error { return failure(k.Encrypt(nil, 2)) }),
		withKey(typeRow{pointer: ring, json: empty}, nil, func(r *keyring.Ring) error { return failure(r.Seal(watchedScope, nil)) }),
		withKey(typeRow{pointer: v, json: empty}, nil, func(v *vaultsvc.Vault) error { return failure(v.Fingerprint()) }),
		withKey(typeRow{pointer: client, json: empty}, nil, func(c *actor.Client) error { return failure(c.IsUnlocked(t.Context())) }),
		withKey(typeRow{pointer: cache, json: empty}, nil, func(c *keycache.Cache[int, secret.Bytes]) error {
			_, ok := c.Get(1)
			return agree(ok, true)
		}),
		{pointer: new(ethereum.Address()), json: returns, text: account.Address, zeroText: "0x" + strings.Repeat("0", 40)},
		{pointer: &signature, json: returns, text: account.Signature, zeroText: "0x" + strings.Repeat("0", 130)},
		{pointer: new(hdpath.MustParse(account.Path)), json: returns, text: account.Path, zeroText: "m"},
		{pointer: new(must(v.Encrypt(nil, 2))), json: returns},
		{pointer: vaultsvc.ErrLocked, json: returns},
		{pointer: new(vaultsvc.Ed25519), json: returns},
		{pointer: new(vaultsvc.WithCache(1, 0)), json: refuses},
		{pointer: new(mnemonic.Czech), json: returns},
		{pointer: &mnemonic.WordError{Position: 1, Language: mnemonic.Czech}, json: returns},
		{pointer: &keycache.Config{MaxEntries: 1}, json: refuses},
		{pointer: new(keyring.Added), json: returns},
		{pointer: &keyring.Event{Action: keyring.Added, Version: 1}, json: returns},
		{pointer: &watchedScope, json: returns},
		{pointer: &keyring.Item{ID: "1"}, json: refuses},
		{pointer: &keyring.Failure{ID: "1", Err: keyring.ErrAuthentication}, json: refuses},
		{pointer: &keyring.SweepReport{Moved: 1}, json: returns},
	}
}

// wipe ends a value in the way that its type has, if it has one.
func wipe(pointer any) bool {
	for _, name := range []string{"Wipe", "Stop", "Lock", "Clear"} {
		if method := reflect.ValueOf(pointer).MethodByName(name); method.IsValid() {
			method.Call(nil)
			return true
		}
	}
	return false
}

func byValueAndPointer(pointer any) []any {
	return []any{pointer, reflect.ValueOf(pointer).Elem().Interface()}
}

// checkPrinting requires text with no raw bytes and no panic, wherever the value is.
func checkPrinting(t *testing.T, state string, pointer any, want string) {
	for _, v := range byValueAndPointer(pointer) {
		if got := fmt.Sprint(v); want != "" && got != want {
			t.Errorf("%s %T prints as %q", state, v, got)
		}
		var logged bytes.Buffer
		slog.New(slog.NewTextHandler(&logged, nil)).Info("", "value", v)
		slog.New(slog.NewJSONHandler(&logged, nil)).Info("", "value", v)
		hidden := struct{ field any }{v}
		out := fmt.Sprintf("%v %+v %v %+v %s", v, v, hidden, hidden, strings.ReplaceAll(logged.String(), "\n", " "))
		if strings.ContainsFunc(out, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) ||
			strings.Contains(out, "PANIC") || strings.Contains(out, `\x`) {
			t.Errorf("%s %T gives %q", state, v, out)
		}
	}
}

func throughJSON(v any, kind reflect.Type) comeback {
	back := reflect.New(kind)
	text, err := json.Marshal(v)
	switch {
	case err != nil || json.Unmarshal(text, back.Interface()) != nil:
		return refuses
	case reflect.DeepEqual(back.Elem().Interface(), reflect.Indirect(reflect.ValueOf(v)).Interface()):
		return returns
	case back.Elem().IsZero():
		return empty
	}
	return differs
}

func TestEveryExportedTypeInEveryState(t *testing.T) {
	var names []string
	for _, row := range typeRows(t) {
		kind := reflect.TypeOf(row.pointer).Elem()
		name, _, _ := strings.Cut(kind.String(), "[")
		names = append(names, name)
		t.Run(name, func(t *testing.T) { row.check(t, kind) })
	}
	for _, name := range exportedTypes() {
		if !slices.Contains(names, name) {
			t.Errorf("%s has no row", name)
		}
	}
}

func (row typeRow) check(t *testing.T, kind reflect.Type) {
	zero := reflect.New(kind).Interface()
	checkPrinting(t, "the zero", zero, row.zeroText)
	checkPrinting(t, "a", row.pointer, row.text)
	for _, v := range byValueAndPointer(row.pointer) {
		if got := throughJSON(v, kind); got != row.json {
			t.Errorf("a %T comes back from JSON as %s", v, got)
		}
	}
	for _, v := range byValueAndPointer(zero) {
		if throughJSON(v, kind) == differs {
			t.Errorf("the zero %T comes back from JSON as another value", v)
		}
	}

	var public []byte
	if row.public != nil {
		if public = row.public(row.pointer); len(public) == 0 || len(row.public(zero)) > 0 {
			t.Errorf("the public half is %x, and the zero value's is %x", public, row.public(zero))
		}
	}
	if row.secret != nil && (row.secret(row.pointer) != nil || row.secret(zero) == nil) {
		t.Errorf("a use gives %v, and one of the zero value %v", row.secret(row.pointer), row.secret(zero))
	}

	if !wipe(zero) || !wipe(row.pointer) {
		return
	}
	checkPrinting(t, "a wiped", row.pointer, row.text)
	if got := throughJSON(row.pointer, kind); got == differs {
		t.Error("a wiped value comes back from JSON as another")
	}
	if row.public != nil && !bytes.Equal(row.public(row.pointer), public) {
		t.Error("the public half is lost by wiping")
	}
	if row.secret != nil && row.secret(row.pointer) == nil {
		t.Error("a wiped value can be used")
	}
}

// exportedTypes names the libraries' types that have values, which an interface has not.
func exportedTypes() (names []string) {
	for library := range strings.FieldsSeq(string(must(os.ReadFile("../.ci/libraries")))) {
		for _, path := range append(must(filepath.Glob("../"+library+"/*.go")), must(filepath.Glob("../"+library+"/*/*.go"))...) {
			if strings.HasSuffix(path, "_test.go") {
				continue
			}
			file := must(parser.ParseFile(token.NewFileSet(), path, nil, 0))
			for node := range ast.Preorder(file) {
				spec, ok := node.(*ast.TypeSpec)
				if !ok || !spec.Name.IsExported() {
					continue
				}
				if _, isInterface := spec.Type.(*ast.InterfaceType); !isInterface {
					names = append(names, file.Name.Name+"."+spec.Name.Name)
				}
			}
		}
	}
	return names
}
