package redact

// A matcher finds one value by the method of Knuth, Morris and Pratt, which
// reads no byte twice. One automaton for all values would take tens of bytes for
// each of theirs, and a value may have 16 MiB.
type matcher struct {
	value   []byte
	matched int   // the stream so far ends in this many bytes of the value's start
	marked  int   // how many of those bytes, from the first, an earlier occurrence covers
	next    int64 // the place in the stream of the first byte that it has not read

	// borders[i] is the length of the longest shorter start of value[:i+1] that is
	// also its end. It is computed only as far as the stream has matched.
	borders []int32
}

// follow reads text from i, for as long as it could be in the value, and marks
// each occurrence. It returns where it stopped.
func (m *matcher) follow(text, marks []byte, i int) int {
	for i < len(text) {
		grown := m.extend(m.matched, text[i])
		dropped := m.matched + 1 - grown
		m.matched, m.marked = grown, max(m.marked-dropped, 0)
		i++
		if m.matched == len(m.value) {
			for j := i - m.matched + m.marked; j < i; j++ {
				marks[j] = masked
			}
			m.matched = m.border(m.matched)
			m.marked = m.matched
		}
		if m.matched == 0 {
			break
		}
	}
	return i
}

// extend returns how much of the value is matched when c follows its first n bytes.
func (m *matcher) extend(n int, c byte) int {
	for m.value[n] != c {
		if n == 0 {
			return 0
		}
		n = m.border(n)
	}
	return n + 1
}

// border returns the entry of borders for the first n bytes.
func (m *matcher) border(n int) int {
	if m.borders == nil {
		m.borders = []int32{0}
	}
	for i := len(m.borders); i < n; i++ {
		m.borders = append(m.borders, int32(m.extend(int(m.borders[i-1]), m.value[i])))
	}
	return int(m.borders[n-1])
}
