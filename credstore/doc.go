// Package credstore keeps named credentials in SQLite or PostgreSQL. They are encrypted
// under keys from a BIP39 phrase, and those keys can be rotated while the store is in use.
//
// # Loading a service's secrets
//
// If the alknet command made your store, start with package
// [github.com/alknet/vault/node]. It finds the store and its phrase as the command does,
// and returns a [Store] of this package.
//
// A program that keeps its phrase by itself unlocks a vaultsvc.Vault with it, gets a
// [Backend] from package sqlite or postgres, and passes both to [Open], or to [Create] the
// first time. Then [Store.Get] reads one value, [Store.GetAll] reads all the values under
// a prefix, and [Store.Set] writes one. The example "Service" shows this.
//
// The database sees only names and ciphertext. Each record has a tag that binds it to its
// name and its store, and every read checks that tag. Any number of goroutines and
// processes may share a store. A Store keeps no key between calls, so locking its vault
// locks the store.
//
// # Undoing a mistake
//
// Each write is a change, which has a number in the audit log. A store keeps the last 10
// values that each name had before its current one. [Store.History] and [Store.Changes]
// list the changes, [Store.GetAt] reads an earlier value, [Store.RevertWith] brings earlier
// values back, and [Store.Purge] destroys them. A store of format 1 needs [Store.Upgrade]
// for all of these.
//
// The log gives each change's writer as user@host, unless the environment variable
// ALKNET_ACTOR has another name.
//
// # Backups and rollbacks
//
// [Store.Backup] writes a backup, and [Restore] fills a new store from one.
// [Store.UpdateFrom] brings a copy of a store forward to a later backup. A store that is
// opened by [OpenWith] can notice that someone has replaced it by an older copy.
//
// # Readers without the phrase
//
// [Store.AddGrant] lets the holders of age or SSH keys read the values under some prefixes,
// and nothing else. The store keeps an encrypted copy of those values for them, which is
// the grant's view. They read it with package [github.com/alknet/vault/credstore/grant].
//
// # Rotating the key
//
//  1. Call [Store.ActivateVersion], so that all later writes use the new key.
//  2. Call [Store.Sweep], which encrypts the other values again.
//  3. Call [Store.RetireBelow], so that the store refuses the old key.
//
// # Replacing the phrase
//
//  1. Save the new phrase durably on every node, and give it to each running
//     program by [Store.AddPhrase] or through its [PhraseSource].
//  2. Call [Store.ReplacePhrase]. From here on the store needs the new phrase.
//  3. Call [Store.Sweep], which needs the old phrase too.
//  4. Call [Store.RetirePhrase].
//
// In both lists, each step may be repeated after a crash, and readers and writers keep
// working throughout.
package credstore

// To change this package, start with the comment at the top of transaction.go.
