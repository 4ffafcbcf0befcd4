package terminal

import "os"

const inputDevice, outputDevice = "CONIN$", "CONOUT$"

// pending is always false: a console's queue also holds key releases, so its
// length says nothing about text to come.
func pending(*os.File) bool { return false }
