package sshagent

import "golang.org/x/sys/windows"

// Winsock has its own numbers, and never returns syscall.ECONNREFUSED.
const errRefused = windows.WSAECONNREFUSED

// privateUmask does nothing: here a socket takes the access rights of its folder.
func privateUmask() (restore func()) { return func() {} }
