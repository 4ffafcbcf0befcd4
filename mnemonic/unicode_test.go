package mnemonic

import (
	"crypto/sha256"
	"fmt"
	"testing"
	"unicode"
)

// The digest is that of release 1, built with Unicode 15.0. If a newer Go fails
// here, extend laterRanges: a new digest would mean new keys.
func TestNormalFormOfEveryCodePointIsFrozen(t *testing.T) {
	digest := sha256.New()
	for r := range unicode.MaxRune + 1 {
		// The marks on either side move if r combines.
		digest.Write(nfkd("", []byte("a\u0345"+string(r)+"\u0334")))
	}
	const want = "27e4e7ed6cb261df8302c438092b91b5debcc4cebd6b2f80f3bd8ad063de211f"
	if got := fmt.Sprintf("%x", digest.Sum(nil)); got != want {
		t.Errorf("got %s", got)
	}
}

// Under Unicode 15.0 the tables leave these alone too, so the digest cannot see them.
func TestLaterCodePointsAreKeptFromTheTables(t *testing.T) {
	for r, want := range map[rune]bool{0x0896: false, 0x0897: true, 0x0898: false, 0x1CCD6: true, 0x1CCF9: true} {
		if normalizedLater(r) != want {
			t.Errorf("%U: want %v", r, want)
		}
	}
}
