//go:build unix

package launch

import (
	"fmt"
	"syscall"
)

func execute(path string, argv, env []string) error {
	return fmt.Errorf("cannot start %s: %w", path, syscall.Exec(path, argv, env))
}
