// Package credstore keeps named credentials in SQLite or PostgreSQL, encrypted
// under keys from a BIP39 phrase, and rotates those keys while in use.
//
// Get a [Backend] from package sqlite or postgres, then [Create] or [Open] a
// [Store] in it. The database sees names and ciphertext only. Each record has a
// tag that binds it to its name and store, and every read checks it. Any number
// of goroutines and processes may share a store.
//
// A Store keeps no key between calls, so locking its vault locks the store.
//
// # Undoing a mistake
//
// Each write is a change, known by its number in the audit log. A store keeps the
// last 10 values that each name had: see [Store.History], [Store.GetAt],
// [Store.Changes] and [Store.RevertWith]. [Store.Purge] destroys them. A store
// that the first release made needs [Store.Upgrade] for this. The log names each
// change's writer as user@host, or as the variable ALKNET_ACTOR has it.
//
// # Backups and rollbacks
//
// [Restore] fills a new store from [Store.Backup], and [Store.UpdateFrom] brings a
// copy forward. With [OpenWith], a store that was put back is noticed.
//
// # Readers without the phrase
//
// [Store.AddGrant] gives the holders of age or SSH keys the values under some
// prefixes, and nothing else. They read with package grant.
//
// # Rotating the key
//
// Call [Store.ActivateVersion], [Store.Sweep] and [Store.RetireBelow].
//
// # Replacing the phrase
//
//  1. Save the new phrase durably on every node, and give it to each running
//     program by [Store.AddPhrase] or through its [PhraseSource].
//  2. Call [Store.ReplacePhrase]. From here on the store needs the new phrase.
//  3. Call [Store.Sweep], which needs the old phrase too.
//  4. Call [Store.RetirePhrase].
//
// Each step may be repeated after a crash. Readers and writers keep working.
package credstore
