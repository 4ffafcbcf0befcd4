// Package vaultsvc derives a node's keys from one BIP39 phrase, and encrypts
// the credentials that it cannot derive.
//
// A [Vault] starts locked. [Vault.Unlock] keeps the phrase's seed in memory and
// [Vault.Lock] wipes it, with every cached key. The vault knows nothing of
// files, networks or passwords: package credstore stores envelopes by name.
//
// # Keys
//
// [Vault.DeriveEd25519] at [IdentityPath], [SSHHostPath] or a [DevicePath]
// returns a [DerivedKey], which is a crypto.Signer. The caller owns it: it
// outlives Lock, and needs its own Wipe. secp256k1 is opt-in, by
// [WithSecp256k1], so that other programs do not depend on that curve.
//
// # Envelopes
//
// [Vault.Encrypt] takes a key version, which selects the key's path and is
// recorded in the envelope, so [Vault.Decrypt] needs none. Start at
// [CurrentKeyVersion]. To leave a version behind, pass each envelope through
// [Vault.Rotate]; the vault never rotates by itself.
//
// # Errors
//
// Every error is an [*Error] that matches one of the Err values with errors.Is.
package vaultsvc
