package keyring_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/cryptotest"

	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

var scope = keyring.Scope{Cell: "cell", Layer: "layer"}

func master(b byte) secret.Bytes { return secret.Take(bytes.Repeat([]byte{b}, keyring.KeySize)) }

func activate(t *testing.T, r *keyring.Ring, version byte) {
	t.Helper()
	if err := errors.Join(r.Add(uint32(version), master(version)), r.Activate(uint32(version))); err != nil {
		t.Fatal(err)
	}
}

func TestVectors(t *testing.T) {
	set, r := vectors.Keyring(), new(keyring.Ring)
	for version, key := range set.Masters {
		if err := errors.Join(r.Add(version, secret.Take(key)), r.Activate(version)); err != nil {
			t.Fatal(err)
		}
	}
	if err := r.Activate(7); err != nil {
		t.Fatal(err)
	}
	for _, c := range set.Cases {
		scope, want := keyring.Scope{Cell: c.Cell, Layer: c.Layer, Context: c.Context}, secret.Take([]byte(c.Plaintext))
		if got, err := r.Open(scope, c.Sealed); err != nil || !got.Equal(want) {
			t.Errorf("%s: wrong plaintext: %v", c.Note, err)
		}
		versioned := c.Info != c.Cell+":"+c.Layer+":"+c.Context
		if key, err := r.Key(scope, c.Version); err != nil || key.Equal(secret.Take(c.Key)) != versioned {
			t.Errorf("%s: wrong key: %v", c.Note, err)
		}
		if version, ok := keyring.VersionOf(c.Sealed); versioned && (!ok || version != c.Version) {
			t.Errorf("%s: version %d, %v", c.Note, version, ok)
		}
		resealed, moved, err := r.Reseal(scope, c.Sealed)
		if got, _ := r.Open(scope, resealed); err != nil || moved != (c.Version != 7) || !got.Equal(want) ||
			!bytes.HasPrefix(resealed, []byte("AKR1\x00\x00\x00\x07")) {
			t.Errorf("%s: resealed as %x, %v", c.Note, resealed, err)
		}
		for i := range c.Sealed {
			flipped := bytes.Clone(c.Sealed)
			flipped[i] ^= 1
			for _, bad := range [][]byte{flipped, c.Sealed[:i]} {
				if _, err := r.Open(scope, bad); err == nil {
					t.Errorf("%s: opened with damage at byte %d", c.Note, i)
				}
			}
		}
		scope.Context += "x"
		if _, err := r.Open(scope, c.Sealed); !errors.Is(err, keyring.ErrAuthentication) {
			t.Errorf("%s: in another scope: got %v", c.Note, err)
		}
	}
}

// A statistical test would pass a weak generator, and this does not.
func TestEveryBitOfANonceComesFromCryptoRand(t *testing.T) {
	const headerSize, nonceSize = 8, 12
	cryptotest.SetGlobalRandom(t, 1)
	r := new(keyring.Ring)
	var got []byte
	for version := range byte(50) {
		activate(t, r, 2*version)
		sealed, errSeal := r.Seal(scope, make([]byte, version))
		activate(t, r, 2*version+1)
		resealed, _, err := r.Reseal(scope, sealed)
		if err := errors.Join(errSeal, err); err != nil {
			t.Fatal(err)
		}
		got = slices.Concat(got, sealed[headerSize:][:nonceSize], resealed[headerSize:][:nonceSize])
	}

	cryptotest.SetGlobalRandom(t, 1)
	want := make([]byte, len(got))
	if _, err := rand.Read(want); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %.24x, want %.24x: %v", got, want, err)
	}
}

func TestTheRingKeepsACopyOfAMaster(t *testing.T) {
	r, given := new(keyring.Ring), master(1)
	if err := errors.Join(r.Add(1, given), r.Activate(1)); err != nil {
		t.Fatal(err)
	}
	given.Wipe()
	if _, err := r.Seal(scope, nil); err != nil {
		t.Error(err)
	}
}

func TestEachPartOfAScopeBindsTheData(t *testing.T) {
	r, right := new(keyring.Ring), keyring.Scope{Cell: "a", Layer: "b", Context: "c"}
	activate(t, r, 1)
	sealed, err := r.Seal(right, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, parts := range [][3]string{
		{"x", "b", "c"}, {"a", "x", "c"}, {"a", "b", "x"}, {"A", "b", "c"}, {"a", "b", "C"}, {"b", "a", "c"},
		{"a", "bc", ""}, {"a", "b", "c "}, {"a", "b", "c:1"},
	} {
		wrong := keyring.Scope{Cell: parts[0], Layer: parts[1], Context: parts[2]}
		_, errOpen := r.Open(wrong, sealed)
		// The item needs no moving, and is authenticated all the same.
		if _, _, err := r.Reseal(wrong, sealed); !errors.Is(errOpen, keyring.ErrAuthentication) || !errors.Is(err, keyring.ErrAuthentication) {
			t.Errorf("%+v: got %v and %v", wrong, errOpen, err)
		}
	}
	if _, err := r.Key(keyring.Scope{Cell: "a:b", Layer: "c"}, 1); !errors.Is(err, keyring.ErrInvalidScope) {
		t.Errorf("the key of an invalid scope: got %v", err)
	}
}

func TestARetiredVersionOpensNothing(t *testing.T) {
	r := new(keyring.Ring)
	activate(t, r, 1)
	sealed, errSeal := r.Seal(scope, nil)
	activate(t, r, 2)
	if err := errors.Join(errSeal, r.Retire(1)); err != nil {
		t.Fatal(err)
	}
	if _, err := r.Open(scope, sealed); !errors.Is(err, keyring.ErrUnknownVersion) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyChangesAreAudited(t *testing.T) {
	var got []string
	r := keyring.New(func(e keyring.Event) { got = append(got, fmt.Sprint(e.Action, " ", e.Version)) })
	for _, version := range []byte{0, 0, 1, 1} {
		activate(t, r, version)
	}
	_, _, _ = r.Retire(1), r.Retire(0), r.Retire(0)
	if want := []string{"add 0", "activate 0", "add 1", "activate 1", "retire 0"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestRefusals(t *testing.T) {
	r := new(keyring.Ring)
	seal := func(s keyring.Scope) error { _, err := r.Seal(s, nil); return err }
	open := func(s keyring.Scope, sealed string) error { _, err := r.Open(s, []byte(sealed)); return err }
	errEmpty := seal(scope)
	activate(t, r, 1)
	for i, c := range [][2]error{
		{errEmpty, keyring.ErrNoActiveKey},
		{r.Add(1, master(1)), nil},
		{r.Add(1, master(2)), keyring.ErrVersionExists},
		{r.Add(2, secret.Bytes{}), keyring.ErrKeySize},
		{r.Add(2, secret.Take(make([]byte, 31))), keyring.ErrKeySize},
		{r.Add(2, secret.Take(make([]byte, 33))), keyring.ErrKeySize},
		{r.Activate(2), keyring.ErrUnknownVersion},
		{r.Retire(2), keyring.ErrUnknownVersion},
		{r.Retire(1), keyring.ErrActiveKey},
		{seal(keyring.Scope{Cell: "a"}), keyring.ErrInvalidScope},
		{seal(keyring.Scope{Layer: "a"}), keyring.ErrInvalidScope},
		{seal(keyring.Scope{Cell: "a", Layer: "b:c"}), keyring.ErrInvalidScope},
		{open(keyring.Scope{}, ""), keyring.ErrInvalidScope},
		{open(scope, "AKR1\x00\x00\x00\x01"), keyring.ErrAuthentication},
		{open(scope, "AKR1\x00\x00\x00\x02"), keyring.ErrUnknownVersion},
		{open(scope, "no header, and no version 0"), keyring.ErrAuthentication},
		{seal(keyring.Scope{Cell: "a:b", Layer: "c"}), keyring.ErrInvalidScope},
	} {
		if !errors.Is(c[0], c[1]) {
			t.Errorf("case %d: got %v, want %v", i, c[0], c[1])
		}
	}
	if r.Wipe(); !errors.Is(seal(scope), keyring.ErrNoActiveKey) || len(r.Versions()) != 0 {
		t.Error("usable after Wipe")
	}
}

func TestDataWithNoHeaderHasOneCause(t *testing.T) {
	r := new(keyring.Ring)
	activate(t, r, 1)
	for _, sealed := range []string{"", "AKR1", "AKR1\x00\x00\x01", "AKR2\x00\x00\x00\x01", strings.Repeat("x", 100)} {
		_, err := r.Open(scope, []byte(sealed))
		if !errors.Is(err, keyring.ErrAuthentication) || errors.Is(err, keyring.ErrUnknownVersion) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q: got %q", sealed, err)
		}
		if version, ok := keyring.VersionOf([]byte(sealed)); ok || version != 0 {
			t.Errorf("%q has version %d", sealed, version)
		}
	}
}

func items(stored [][]byte, onReplace func()) iter.Seq2[keyring.Item, error] {
	return func(yield func(keyring.Item, error) bool) {
		for i := range stored {
			replace := func(_ context.Context, b []byte) error { stored[i] = b; onReplace(); return nil }
			if !yield(keyring.Item{ID: strconv.Itoa(i), Scope: scope, Sealed: stored[i], Replace: replace}, nil) {
				return
			}
		}
	}
}

func TestSweep(t *testing.T) {
	r := new(keyring.Ring)
	stored := [][]byte{[]byte("damaged")}
	for version := range byte(3) {
		activate(t, r, version)
		sealed, err := r.Seal(scope, nil)
		if err != nil {
			t.Fatal(err)
		}
		stored = append(stored, sealed)
	}
	report, err := r.Sweep(t.Context(), items(stored, func() {}))
	if !errors.Is(err, keyring.ErrIncomplete) || report.Moved != 2 || report.Current != 1 || report.Failures[0].ID != "0" {
		t.Errorf("with a damaged item: %+v, %v", report, err)
	}
	if report, err = r.Sweep(t.Context(), items(stored[1:], func() {})); err != nil || report.Current != 3 {
		t.Errorf("without it: %+v, %v", report, err)
	}
	activate(t, r, 3)
	if _, err = r.Sweep(t.Context(), items(stored[1:], func() { activate(t, r, 4) })); !errors.Is(err, keyring.ErrIncomplete) {
		t.Errorf("with an activation meanwhile: got %v", err)
	}
}

func TestSweepNeedsAnActiveKeyAndEveryItemReplaced(t *testing.T) {
	r, conflict := new(keyring.Ring), errors.New("conflict")
	if _, err := r.Sweep(t.Context(), items(nil, nil)); !errors.Is(err, keyring.ErrNoActiveKey) {
		t.Errorf("with no active key: got %v", err)
	}
	activate(t, r, 1)
	sealed, err := r.Seal(scope, nil)
	if err != nil {
		t.Fatal(err)
	}
	activate(t, r, 2)
	item := keyring.Item{Scope: scope, Sealed: sealed, Replace: func(context.Context, []byte) error { return conflict }}
	report, err := r.Sweep(t.Context(), func(yield func(keyring.Item, error) bool) { yield(item, nil) })
	if !errors.Is(err, keyring.ErrIncomplete) || !errors.Is(err, conflict) || report.Moved != 0 {
		t.Errorf("with an item that was not replaced: %+v, %v", report, err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	if report, err = r.Sweep(ctx, items([][]byte{sealed, sealed}, cancel)); !errors.Is(err, context.Canceled) || report.Moved != 1 {
		t.Errorf("cancelled after one item: %+v, %v", report, err)
	}
}

func TestSweepIsNotDoneWhenItsIteratorStopsEarly(t *testing.T) {
	r := new(keyring.Ring)
	activate(t, r, 1)
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := r.Sweep(ctx, func(func(keyring.Item, error) bool) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
	if _, err := r.Sweep(t.Context(), func(func(keyring.Item, error) bool) { activate(t, r, 2) }); !errors.Is(err, keyring.ErrIncomplete) {
		t.Errorf("with an activation after the last item: got %v", err)
	}
}

func TestSweepStopsAtAnErrorOfItsIterator(t *testing.T) {
	r, failure := new(keyring.Ring), errors.New("failure")
	activate(t, r, 1)
	report, err := r.Sweep(t.Context(), func(yield func(keyring.Item, error) bool) { yield(keyring.Item{}, failure) })
	if !errors.Is(err, failure) || len(report.Failures) > 0 {
		t.Errorf("got %+v, %v", report, err)
	}
}

func TestRotationUnderLoad(t *testing.T) {
	r := new(keyring.Ring)
	activate(t, r, 0)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for range 300 {
				sealed, err := r.Seal(scope, []byte("value"))
				if got, errOpen := r.Open(scope, sealed); err != nil || !got.Equal(secret.Take([]byte("value"))) {
					t.Errorf("seal: %v; open: %v", err, errOpen)
				}
			}
		})
	}
	for version := range byte(100) {
		activate(t, r, version+1)
		if err := errors.Join(r.Add(999, master(0)), r.Retire(999)); err != nil {
			t.Error(err)
		}
	}
	wg.Wait()
	if versions := r.Versions(); len(versions) != 101 || !slices.IsSorted(versions) {
		t.Errorf("versions %v", versions)
	}
}
