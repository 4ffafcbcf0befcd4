// Package connection runs transactions on a PostgreSQL server, and sees to it that
// none of them waits for ever. Package postgres supplies the SQL for the store. The
// only table that this package knows is alknet_state, because writers take turns by
// locking its one row.
//
// A [Pool] lends a [Session] to a function for the length of one transaction. A
// plain timeout on each call would be simpler than what follows, but it would also
// end honest work, such as a restore from a slow pipe. So each side looks for signs
// that the other is alive, and gives up only when there are none. The times named
// below are the fields of [wait.Limits].
//
// # The server does not answer
//
// On one connection, a long query and a dead network look the same. While a request
// is under way, the session checks regularly whether any bytes have arrived. If none
// have, it opens a second connection and asks the server whether it is still working
// on the query. The session gives up once it has had neither sign for the time
// Silent. See watch.go and socket.go.
//
// # A writer freezes while it holds the lock
//
// A process that is stopped, or cut off from the network, would keep every other
// writer out. So each write asks the server to end its session, and undo its work, if
// the server hears nothing from it for the time Frozen. The server's timeouts do not
// run in the middle of a request, or while it sends over a Unix socket. A writer that
// freezes there is ended by the next writer that waits for it. See lock.go.
//
// # A writer is slow, but alive
//
// Those timeouts must not end a healthy writer. A session therefore sends a heartbeat
// while its caller is busy with something else, and also while a long answer is
// arriving. No request carries more than [MaxRequest] bytes of data, so that each one
// arrives in time even over a slow link. See heartbeat.go.
//
// # Another writer keeps the lock
//
// A writer waits for the lock in short turns. Between turns it looks up what the
// lock's holder is doing, and it gives up once the holder has shown no sign of life
// for the time Stuck. See lock.go.
//
// # The program waits for itself
//
// A callback that runs inside a transaction may call the store again. That call can
// need the lock, or the pool's last connection, which the outer transaction holds.
// Calls therefore wait in queues inside the program, and give up once the calls ahead
// of them have not used the server for the time Stuck. See queue.go.
//
// # The answer to a commit is lost
//
// If the connection fails after COMMIT was sent, the change may or may not have been
// stored. The error is then backend.ErrOutcomeUnknown. After any other error, nothing
// was stored. See commit.go.
//
// # A pooler stands in between
//
// PgBouncer may give each transaction a different session on the server. So every
// setting is local to its transaction, no prepared statement has a name, and each
// transaction asks anew for the ID of its server process. See query.go.
package connection
