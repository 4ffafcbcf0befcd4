//go:build unix

package sshagent

import "syscall"

const errRefused = syscall.ECONNREFUSED

// privateUmask makes a socket private from its first moment, as chmod would not.
func privateUmask() (restore func()) {
	old := syscall.Umask(0o177)
	return func() { syscall.Umask(old) }
}
