package measure

import (
	"bytes"
	"regexp"

	"golang.org/x/perf/benchfmt"
)

// A Series is one figure of one benchmark, such as its sec/op.
type Series struct{ Name, Unit string }

// Samples has the values of each series, one for each round.
type Samples map[Series][]float64

var processors = regexp.MustCompile(`-[0-9]+$`)

// Parse reads what benchmarks print. Their names lose the number of processors.
func Parse(results []byte) (Samples, error) {
	samples := Samples{}
	reader := benchfmt.NewReader(bytes.NewReader(results), "results")
	for reader.Scan() {
		switch record := reader.Result().(type) {
		case *benchfmt.SyntaxError:
			return nil, record
		case *benchfmt.Result:
			name := processors.ReplaceAllString(record.Name.String(), "")
			for _, v := range record.Values {
				s := Series{name, v.Unit}
				samples[s] = append(samples[s], v.Value)
			}
		}
	}
	return samples, reader.Err()
}
