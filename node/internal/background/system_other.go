//go:build !linux && !darwin

package background

import (
	"errors"
	"syscall"
)

func checkSystem() error { return errors.New("unlock is not supported here: it needs Linux or macOS") }

func peer(int) (uid, pid int, err error) { return 0, 0, checkSystem() }

func detached() *syscall.SysProcAttr { return nil }

func isolate() {}

func terminate(int) {}
