package terminal

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestBarIsForLongWork(t *testing.T) {
	for step, want := range map[time.Duration]string{
		time.Millisecond: "",
		time.Second:      "\rWork [==========          ] 2/4, 1s left\rWork [===============     ] 3/4, 1s left\rWork [====================] 4/4, 0s left\n",
	} {
		synctest.Test(t, func(t *testing.T) {
			var out strings.Builder
			b := bar{out: &out, label: "Work"}
			for done := range 4 {
				time.Sleep(step)
				b.update(done+1, 4)
			}
			b.end()
			if out.String() != want {
				t.Errorf("with steps of %v: got %q, want %q", step, out.String(), want)
			}
		})
	}
}
