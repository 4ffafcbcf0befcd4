//go:build !unix

package postgrestest

import "os/exec"

func dropRoot(*exec.Cmd) error { return nil }
