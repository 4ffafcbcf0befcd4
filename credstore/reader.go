package credstore

import (
	"context"

	"github.com/alknet/vault/credstore/internal/backend"
)

// A reader is a store as one transaction sees it: its authenticated state, the keys
// that go with that, and its rows.
type reader struct {
	*stateBody
	keys *keys
	ctx  context.Context
	rows backend.Reader
}

func newReader(ctx context.Context, rows backend.Reader, k *keys) *reader {
	return &reader{&k.state, k, ctx, rows}
}

// gather gets the phrases of all records at once, for work that cannot be
// started again when one turns out to be missing.
func (r *reader) gather() error {
	var needed []string
	if len(r.livePhrases()) > 1 {
		status, err := r.status()
		if err != nil {
			return err
		}
		needed = status.NeededPhrases()
	}
	return r.keys.phrases.gather(needed)
}

// eachPage calls visit with every page of a table. It stops at visit's error.
func (r *reader) eachPage(table backend.Table, visit func([]backend.Record) error) error {
	for after := int64(backend.Start); r.ctx.Err() == nil; {
		page, err := r.rows.Read(table).Records(after, nil, backend.PageRows)
		if err != nil || len(page) == 0 {
			return err
		}
		if err := visit(page); err != nil {
			return err
		}
		after = page[len(page)-1].ID
	}
	return r.ctx.Err()
}
