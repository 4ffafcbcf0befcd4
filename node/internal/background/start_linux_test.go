package background

import "golang.org/x/sys/unix"

// One test freezes a background process, which would stay for ever if the test were killed.
func init() {
	if isBackgroundProcess() {
		must(0, unix.Prctl(unix.PR_SET_PDEATHSIG, uintptr(unix.SIGKILL), 0, 0, 0))
	}
}
