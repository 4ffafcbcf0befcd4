package secret_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/alknet/vault/secret"
)

func TestReadAll(t *testing.T) {
	for _, size := range []int{0, 1, 511, 512, 513, 1024, 5000} {
		want := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(want) // it never fails
		for _, reader := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader} {
			for _, limit := range []int{-1, size - 1, size, size + 1, math.MaxInt} {
				got, err := secret.ReadAll(reader(bytes.NewReader(want)), limit)
				if fits := size <= limit; (err == nil) != fits || fits && !got.Equal(secret.Take(want)) || !fits && got.Len() > 0 {
					t.Errorf("%d bytes with a limit of %d: got %d, %v", size, limit, got.Len(), err)
				}
			}
		}
	}
}

func TestReadAllStopsOneBytePastItsLimit(t *testing.T) {
	r := strings.NewReader("abcdefgh")
	if _, err := secret.ReadAll(r, 3); err == nil || r.Len() != 4 {
		t.Errorf("got %v, with %d bytes left", err, r.Len())
	}
}

func TestReadAllReturnsNoPartOfASecret(t *testing.T) {
	got, err := secret.ReadAll(io.MultiReader(strings.NewReader("half"), iotest.ErrReader(io.ErrUnexpectedEOF)), 100)
	if !errors.Is(err, io.ErrUnexpectedEOF) || got.Len() > 0 {
		t.Errorf("got %d bytes, %v", got.Len(), err)
	}
}
