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
		"", "M", "0'", "/0", "m0", "m/", "m//0", "m/0/", "m/'", "m/0''", "m/0h'", "m/+1", "m/-1", "m/ 1", "m/1_0", "m/0x1", "m/١",
		"m/2147483648", "m/2147483648'", "m/4294967296", "m/18446744073709551616'", "m" + strings.Repeat("/1", 256),
	} {
		if _, err := hdpath.Parse(text); !errors.Is(err, hdpath.ErrInvalid) {
			t.Errorf("%q: got %v", text, err)
		}
	}
	if _, err := (hdpath.Path{}).Append(make([]uint32, 256)...); !errors.Is(err, hdpath.ErrInvalid) {
		t.Errorf("Append past the limit: got %v", err)
	}
}
