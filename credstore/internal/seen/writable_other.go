//go:build !unix

package seen

import "os"

// writable reports only whether the folder exists, since this system has no cheap
// check of the right to write.
func writable(folder string) bool {
	_, err := os.Stat(folder)
	return err == nil
}
