package flatjson_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/alknet/vault/alknetcli/internal/formats/flatjson"
)

func TestNested(t *testing.T) {
	for text, want := range map[string]string{
		`{"a":[[1,"x"],{"b":{"c":true},"d":2}],"e":3}`:  "a/0/0=1;a/0/1=x;a/1/b/c=true;a/1/d=2;e=3;",
		`{"a/b":{"x":1},"a":{"b":{"y":2}}}`:             "a/b/x=1;a/b/y=2;",
		`{"a":{ },"b":1}`:                               `"a" is empty, so nothing is stored for it;b=1;`,
		`{"a":{"keyVersion":2,"iv":"","data":""}}`:      "is an envelope",
		`{"a":[1],"a/0":2}`:                             `"a/0": two keys give this one name`,
		`{"a":{"\u00e9":1},"a/e\u0301":2}`:              "two keys give this one name",
		`{"a":{"x":1},"a":{"y":2}}`:                     `"a": the name is repeated`,
		"{\"a\":[1,\nnull]}":                            `line 2: "a/1" is null, so nothing is stored for it;a/0=1;<nil>`,
		`{"` + strings.Repeat("a", 255) + `":["long"]}`: "longer than 256",
	} {
		got := ""
		credentials, err := flatjson.Parse([]byte(text), flatjson.Nested, func(warning string) { got += warning + ";" }, nil)
		for _, c := range credentials {
			value, _ := c.Value.ExposeCopy()
			got += fmt.Sprintf("%s=%s;", c.Name, value)
		}
		if got += fmt.Sprint(err); !strings.Contains(got, want) {
			t.Errorf("%s: got %s", text, got)
		}
		if errStart := flatjson.CheckStart([]byte(text), flatjson.Nested); (errStart == nil) != (err == nil) {
			t.Errorf("%s: as a stream, got %v", text, errStart)
		}
	}
}
