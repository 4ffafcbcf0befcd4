// Package secret holds bytes that can be wiped and that never print.
//
// A [Bytes] shows as "[REDACTED]" to fmt, log/slog and the encoding packages,
// and shows only an address to anything that inspects it by reflection. Its
// contents are reached through the methods whose names start with Expose, so a
// search for that word finds every place that handles a secret.
//
// Whoever receives a Bytes from a function owns it and should Wipe it. A
// function that takes a Bytes only borrows it.
//
// # Copies that Go makes
//
// Wipe cannot reach copies in registers, in dead stack frames, or inside the
// standard library, such as an AES key schedule. In a program built with
// GOEXPERIMENT=runtimesecret for linux/amd64 or linux/arm64, [Do] and [Collect]
// erase those too. In other builds they add nothing, and all else is the same.
package secret
