//go:build unix

package privatefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"sync"
	"syscall"
)

// startJanitor starts a shell that removes path once this process is gone, for
// no process can act on its own SIGKILL. The shell waits for the end of a pipe
// that only this process holds open.
func startJanitor(path string) (dismiss func(), err error) {
	cmd := exec.Command("/bin/sh", "-c", `trap '' HUP INT TERM; read -r line; rm -rf -- "$1"`, "alknet-janitor", path)
	cmd.Env = []string{"PATH=/usr/bin:/bin:" + os.Getenv("PATH")}
	cmd.Dir = "/"
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // out of reach of a kill of the whole job
	_, err = cmd.StdinPipe()                             // cmd holds it until Wait
	if err != nil {
		return nil, err
	}
	err = cmd.Start()
	if errors.Is(err, fs.ErrNotExist) {
		return func() {}, nil // a container with no shell, whose files end with it
	}
	if err != nil {
		return nil, fmt.Errorf("cannot start the shell that cleans up private files: %w", err)
	}
	return sync.OnceFunc(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	}), nil
}
