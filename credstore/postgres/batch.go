package postgres

import (
	"iter"
	"slices"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/postgres/internal/connection"
)

// batches splits items into batches that each fit in one request. An item that is too
// large for a request gets a batch of its own.
func batches[T any](items []T, size func(*T) int) iter.Seq[[]T] {
	const framing = 32 // roughly the bytes that an item's numbers and length fields take
	return func(yield func([]T) bool) {
		start, total := 0, 0
		for i := range items {
			n := size(&items[i]) + framing
			if total+n > connection.MaxRequest && i > start {
				if !yield(items[start:i]) {
					return
				}
				start, total = i, 0
			}
			total += n
		}
		if start < len(items) {
			yield(items[start:])
		}
	}
}

func recordSize(r *backend.Record) int { return len(r.Name) + len(r.Tag) + len(r.Envelope) }

// wholeEnvelope is the SQL expression for the envelope to store. That is usually the
// column s.envelope. An envelope that is too large for one request has been sent ahead
// in pieces; $5 is then their number, and the expression joins them.
const wholeEnvelope = `CASE WHEN $5 = 0 THEN s.envelope ELSE (
	SELECT string_agg(decode(current_setting('alknet.piece' || i), 'hex'), ''::bytea ORDER BY i)
	FROM generate_series(1, $5) i) END`

// sendRecords runs a statement for a batch of records, and returns how many rows it
// changed. The parameters $1 to $4 are arrays of the records' generations, key
// versions, tags and envelopes. $5 is the number of pieces that were sent ahead, or 0.
// The arguments in more follow from $6.
func (t *tx) sendRecords(query string, batch []backend.Record, more ...any) (changed int, err error) {
	envelopes := column(batch, func(r *backend.Record) []byte { return backend.NotNull(r.Envelope) })
	var pieces int64
	if len(envelopes[0]) > connection.MaxRequest {
		pieces, err = t.sendPieces(envelopes[0])
		if err != nil {
			return 0, err
		}
		envelopes[0] = nil
	}
	args := []any{
		column(batch, func(r *backend.Record) int64 { return r.Generation }),
		column(batch, func(r *backend.Record) int64 { return r.Version }),
		column(batch, func(r *backend.Record) []byte { return backend.NotNull(r.Tag) }),
		envelopes,
		pieces,
	}
	return t.Exec(query, append(args, more...)...)
}

// sendPieces sends data in pieces that each fit in a request, and has the server keep
// them in settings that last until the transaction ends. Unlike a temporary table,
// such settings need no privilege, and leave nothing behind in a pooler's session.
func (t *tx) sendPieces(data []byte) (pieces int64, err error) {
	const query = `SELECT set_config('alknet.piece' || $1, encode($2, 'hex'), true) IS NULL`
	for piece := range slices.Chunk(data, connection.MaxRequest) {
		pieces++
		if _, err := t.Exec(query, pieces, piece); err != nil {
			return 0, err
		}
	}
	return pieces, nil
}
