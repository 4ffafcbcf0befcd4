package hdpath_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/alknet/vault/slip10/hdpath"
)

func Example() {
	path, err := hdpath.Parse("m/44h/60H/0'/0/7")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(path, path.Depth(), path.Index(1) == hdpath.Hardened+60)
	// Output: m/44'/60'/0'/0/7 5 true
}

func TestValid(t *testing.T) {
	deepest := "m" + strings.Repeat("/1", 255)
	for text, want := range map[string]string{
		"m": "m", "m/0h": "m/0'", "m/007": "m/7", "m/2147483647H/2147483647": "m/2147483647'/2147483647", deepest: deepest,
	} {
		var path hdpath.Path
		if err := json.Unmarshal([]byte(`"`+text+`"`), &path); err != nil {
			t.Errorf("%s: %v", text, err)
		}
		if got, err := json.Marshal(path); err != nil || string(got) != `"`+want+`"` {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
	}
}

func TestInvalid(t *testing.T) {
	for _, text := range []string{
		"", "M", "0'", "/0", "m0", "m/", "m//0", "m/0/", "m/'", "m/0''", "m/0h'", "m/+1", "m/-1", "m/ 1", "m/1_0", "m/0x1", "m/:", "m/0'1", "m/0''1", "m/١",
		"m/2147483648", "m/2147483648'", "m/4294967296", "m/18446744073709551616'", "m" + strings.Repeat("/1", 256),
	} {
		if _, err := hdpath.Parse(text); !errors.Is(err, hdpath.ErrInvalid) {
			t.Errorf("%q: got %v", text, err)
		}
	}
	if _, err := hdpath.MustParse("m/0").Append(make([]uint32, 255)...); !errors.Is(err, hdpath.ErrInvalid) {
		t.Errorf("Append past the limit: got %v", err)
	}
}

func TestAnErrorDoesNotQuoteTheText(t *testing.T) {
	for _, text := range []string{"hunter2", "m/hunter2", "m/0/1hunter2", "m" + strings.Repeat("/1", 255) + "/hunter2"} {
		if _, err := hdpath.Parse(text); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v", err)
		}
	}
}

func TestIndicesAndTheirSpellingsAgree(t *testing.T) {
	indices := []uint32{0, 9, 10, 1<<31 - 1, 1 << 31, 1<<31 + 90, 1<<32 - 1}
	built, err := hdpath.Path{}.Append(indices...)
	if parsed := hdpath.MustParse("m/00/9/10/2147483647/0h/090H/2147483647'"); err != nil || built != parsed || built.Depth() != len(indices) {
		t.Fatalf("got %v and %v, %v", built, parsed, err)
	}
	for i, want := range indices {
		if got := built.Index(i); got != want {
			t.Errorf("index %d is %d", i, got)
		}
	}
	if same, err := (hdpath.Path{}).Append(); err != nil || same != hdpath.MustParse("m") {
		t.Errorf("m with nothing appended: %#v, %v", same, err)
	}
	if deepest, err := built.Append(make([]uint32, 255-len(indices))...); err != nil || deepest.Depth() != 255 {
		t.Errorf("Append up to the limit: %v", err)
	}
}

func TestPanics(t *testing.T) {
	for want, call := range map[string]func(){
		"level 2 must be a number from 0 to 2147483647,": func() { hdpath.MustParse("m/0/x") },
		"no index at":   func() { hdpath.MustParse("m/0").Index(1) },
		"that position": func() { hdpath.MustParse("m/0").Index(-1) },
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("got %s, want %s", got, want)
				}
			}()
			call()
		}()
	}
}
