//go:build !unix

package privatefile

// Windows has no janitor, so a killed process leaves its folder behind.
func startJanitor(string) (dismiss func(), err error) { return func() {}, nil }
