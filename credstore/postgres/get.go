package postgres

import (
	"context"

	"github.com/alknet/vault/credstore/internal/backend"
)

// getQuery reads the state and one record. If there is no such record it still returns
// the state, and the record's ID is NULL.
const getQuery = `SELECT s.body, s.tag, r.id, coalesce(r.generation, 0), coalesce(r.key_version, 0), r.tag, r.envelope
	FROM alknet_state s LEFT JOIN alknet_records r ON r.name = $1`

// Get needs only one round trip.
func (d *db) Get(ctx context.Context, name string) (state backend.State, record *backend.Record, err error) {
	var id *int64
	r := backend.Record{Name: name}
	fields := []any{&state.Body, &state.Tag, &id, &r.Generation, &r.Version, &r.Tag, &r.Envelope}
	err = d.read(ctx, func(t *tx) error {
		if err := t.checkNames([]string{name}); err != nil {
			return err
		}
		t.Last()
		return t.Scan(fields, getQuery, name)
	})
	if err != nil || id == nil {
		return state, nil, err
	}
	r.ID = *id
	return state, &r, nil
}
