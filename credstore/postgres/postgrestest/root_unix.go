//go:build unix

package postgrestest

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
)

// dropRoot hands cmd and its folder to nobody, since PostgreSQL refuses to run as root.
func dropRoot(cmd *exec.Cmd) error {
	const nobody = 65534
	if os.Geteuid() != 0 {
		return nil
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	return errors.Join(os.Chown(cmd.Dir, nobody, nobody), os.Chown(filepath.Join(cmd.Dir, "password"), nobody, nobody))
}
