// Package node gives a Go program the credentials and keys that the alknet command
// has on the same machine. It uses the same folder, variables and protected files.
//
// # Loading a service's secrets
//
// Open a node with the options that the environment gives, and read all the values
// under the service's prefix. The example has the whole program.
//
//	options := node.FromEnv()
//	options.Warn = func(message string) { log.Print(message) }
//	n, err := node.Open(options)
//	...
//	defer n.Close()
//	values, err := n.Values(ctx)
//	...
//	secrets, err := values.GetAll(ctx, "app/", nil)
//	...
//	defer secrets.Wipe()
//
// This works on a machine that has the store's phrase. It also works on one that only
// has a grant, which lets it read the values under some prefixes; see [GrantOptions].
// Through a grant, every call of Get fetches, decrypts and checks the whole view, which
// is the encrypted copy of all the granted values. So call GetAll once, or take one
// [Node.View] and look the names up in that.
//
// A node prints nothing. Set [Options.Warn] to hear of its warnings, such as that the
// store was rolled back, and [Options.User] to let it ask for a password. While "alknet
// unlock" lasts, it needs no password or passphrase for the saved phrases.
//
// # What else a node does
//
// [Node.Store] returns the store, to write to it. [Node.Vault] derives keys, and
// [Node.SitePassword] returns what "alknet password" prints. [Node.Init], [Node.Rotate],
// [Node.PlanRekey], [Node.Backup] and [Node.Restore] do the work of the commands with
// those names.
//
// # Terms
//
// The home is the folder that holds a machine's saved phrases and its default store. A
// phrase is saved if it has a file there, and given if it comes from
// [Options.PhraseFiles] or [Options.PhraseCommands]. A phrase is named by its
// fingerprint, which is 16 hex digits and no secret.
//
// A store writes with one phrase at a time, its active phrase. A rekey replaces that
// phrase with another, and a sweep then re-encrypts the values. Once the old phrase is
// retired, the store refuses whatever is still encrypted with it.
//
// The home keeps notes of which phrases it has seen each store use. It also remembers
// how far each store's log has come, and so it notices when someone puts an older copy
// in the store's place. That is a rollback; see [Node.AcceptRollback].
//
// # Guarantees
//
//  1. Every stored value opens with phrases that the user was shown or supplied.
//  2. The node never chooses a phrase for the user that this home has seen replaced, or
//     seen in use by another store.
//  3. Keys and envelopes come from the store's active phrase and key version, or else
//     the user is warned.
//  4. An older backup never overwrites a newer one, and a restore never puts older keys
//     in the place of newer ones.
//
// Errors give their advice in the command's terms, such as "--phrase-file".
package node
