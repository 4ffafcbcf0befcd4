package launch

import (
	"os/exec"
	"path/filepath"
)

// find looks for a program in the stored PATH, and then in the inherited one.
func find(program, storedPath string) (string, error) {
	if filepath.Base(program) != program {
		return exec.LookPath(program)
	}
	for _, dir := range filepath.SplitList(storedPath) {
		if dir == "" { // a stray separator must not mean the current folder
			continue
		}
		// Join would drop a "./", and resolve ".." without regard to links.
		path, err := exec.LookPath(dir + string(filepath.Separator) + program)
		if err == nil {
			return path, nil
		}
	}
	return exec.LookPath(program)
}
