package secret

// Do calls f. In a runtimesecret build it then erases the registers and stack
// that f used, and has the garbage collector erase what f allocated when that
// is freed. [Bytes.Expose] does this by itself; use Do for other work on
// secrets, such as a call to a cipher that holds a key.
func Do(f func()) { do(f) }

// Collect runs the garbage collector in a runtimesecret build, so that what
// was allocated inside [Do] and since dropped is erased now, and secrets that were
// dropped without Wipe are wiped. It takes as long as two collections of the whole
// heap. In other builds it returns at once.
func Collect() { collect() }
