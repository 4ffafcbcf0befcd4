// Package suggest finds the name that a person probably meant to type.
package suggest

import "strings"

// Nearest returns the candidate most like typed, or "" if none is near. Case
// does not count, and the groups that separator sets before a name may be left out.
func Nearest(typed string, candidates []string, separator string) string {
	typed = strings.ToLower(typed)
	// A short name is one slip away from too many others.
	allowed := min((len(typed)-1)/3, 2)
	var nearest string
	lowest := 2 * (allowed + 1)
	for _, candidate := range candidates {
		rest := strings.ToLower(candidate)
		// A slip costs 2 and a missing group 1, so that a whole name wins a tie.
		for penalty, more := 0, true; more; penalty = 1 {
			if cost := 2*distance(typed, rest, allowed) + penalty; cost < lowest {
				nearest, lowest = candidate, cost
			}
			_, rest, more = strings.Cut(rest, separator)
		}
	}
	return nearest
}

// distance counts the bytes to add, drop, change or swap, up to one past limit.
func distance(a, b string, limit int) int {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	switch {
	case a == "" || b == "":
		return min(len(a)+len(b), limit+1)
	case limit == 0:
		return 1
	}
	rest := min(distance(a[1:], b, limit-1), distance(a, b[1:], limit-1), distance(a[1:], b[1:], limit-1))
	if len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] {
		rest = min(rest, distance(a[2:], b[2:], limit-1))
	}
	return 1 + rest
}
