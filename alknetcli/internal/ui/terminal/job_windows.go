package terminal

import (
	"fmt"
	"os"
	"runtime"

	"golang.org/x/sys/windows"
)

// InBackground is always false, since Windows has no jobs that take turns at a console.
func InBackground() bool { return false }

func awaitForeground(*os.File) bool { return true }

func continued() []os.Signal { return nil }

func suspend() {}

// takeTurn waits until no other process prompts at this console.
func takeTurn() (end func()) {
	console, _, _ := windows.NewLazySystemDLL("kernel32.dll").NewProc("GetConsoleWindow").Call()
	name, _ := windows.UTF16PtrFromString(fmt.Sprintf(`Local\alknet-prompt-%x`, console))
	mutex, _ := windows.CreateMutex(nil, false, name) // that it exists already is reported as an error
	if mutex == 0 {
		return func() {}
	}
	runtime.LockOSThread() // a thread owns it
	_, _ = windows.WaitForSingleObject(mutex, windows.INFINITE)
	return func() {
		_ = windows.ReleaseMutex(mutex)
		_ = windows.CloseHandle(mutex)
		runtime.UnlockOSThread()
	}
}
