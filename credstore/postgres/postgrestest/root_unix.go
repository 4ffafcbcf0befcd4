//go:build unix

package postgrestest

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
)

// dropRoot makes cmd run as the user "nobody", and gives that user its folder, if this
// process is root. PostgreSQL refuses to run as root.
func dropRoot(cmd *exec.Cmd) error {
	const nobody = 65534
	if os.Geteuid() != 0 {
		return nil
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	return errors.Join(os.Chown(cmd.Dir, nobody, nobody), os.Chown(filepath.Join(cmd.Dir, "password"), nobody, nobody))
}
