//go:build !unix

package seen

import "os"

// writable can only tell that the folder exists.
func writable(folder string) bool {
	_, err := os.Stat(folder)
	return err == nil
}
