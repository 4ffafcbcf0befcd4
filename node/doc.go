// Package node opens one machine's phrases and store: the same home, variables
// and protected files that the alknet command uses.
//
// Call [Open] with [FromEnv]. Then [Node.Store] gives the credentials,
// [Node.Vault] the active phrase's keys, and [Node.SitePassword] what
// "alknet password" prints. A program that only reads should call [Node.Values],
// which also works through a grant. A node prints nothing. It asks and warns through a
// [User], and works without one.
//
// While "alknet unlock" lasts, a node needs no password or passphrase for the
// home's saved phrases.
//
// A home remembers how far each store's log has come, and so notices one that was
// put back: see [Node.AcceptRollback].
//
// The rules about phrases live here, and keep four invariants:
//
//  1. Every stored value opens with phrases that the user was shown or supplied.
//  2. A phrase that this home has seen replaced, or serving another store, is
//     never chosen for the user.
//  3. Keys and envelopes come from the active phrase and version, or the user is warned.
//  4. An older backup, or older keys, never overwrite newer ones.
//
// Errors give their advice in the command's terms, such as "--phrase-file".
package node
