//go:build !unix

package sshagent

// privateUmask does nothing: here a socket takes the access rights of its folder.
func privateUmask() (restore func()) { return func() {} }
