//go:build !linux

package launch

import "syscall"

// Here a program outlives a parent that is killed.
func dieWithParent() *syscall.SysProcAttr { return nil }
