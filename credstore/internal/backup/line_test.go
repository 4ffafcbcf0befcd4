package backup

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
)

const usualLine = `{"record":{"name":"app/é","generation":1,"envelope":` +
	`{"keyVersion":2,"salt":"AAAA","iv":"AAAAAAAAAAAAAAAA","data":"AAAAAAAAAAAAAAAAAAAAAA=="},"tag":"AAEC"}}`

func FuzzRecordLine(f *testing.F) {
	if cutRecordLine([]byte(usualLine)) == nil {
		f.Fatal("the usual line is left to encoding/json")
	}
	for _, change := range [][2]string{
		{"é", "é"}, {"é", `\u00e9`}, {"é", "\xff"}, {"é", "\t"}, {"é", `","x":"`}, {":1,", ":01,"}, {":1,", ":+1,"}, {":1,", ":-1,"},
		{"AAEC", ""}, {"AAEC", "AA\nEC"}, {"AAEC", `AAEC","name":"AAEC`}, {`=="}`, `==","x":{"y":1,"tag":"AAAA"}}`},
	} {
		f.Add([]byte(strings.Replace(usualLine, change[0], change[1], 1)))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		got := cutRecordLine(text)
		if got == nil {
			return
		}
		var want line
		if err := json.Unmarshal(text, &want); err != nil || !reflect.DeepEqual(want, line{Record: got}) {
			t.Errorf("got %+v, and encoding/json gives %+v, %v", got, want.Record, err)
		}
	})
}
