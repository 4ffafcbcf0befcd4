package postgres

import (
	"context"
	"fmt"

	"github.com/alknet/vault/credstore/internal/backend"
)

const schema = `
CREATE TABLE alknet_state (
	id   integer PRIMARY KEY CHECK (id = 1),
	body bytea NOT NULL,
	tag  bytea NOT NULL
);
CREATE TABLE alknet_records (
	id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
	name        text COLLATE "C" NOT NULL UNIQUE,
	generation  bigint NOT NULL,
	key_version bigint NOT NULL,
	tag         bytea NOT NULL,
	envelope    bytea NOT NULL
);
CREATE TABLE alknet_audit (
	seq  bigint PRIMARY KEY,
	body bytea NOT NULL,
	hash bytea NOT NULL
)`

func (d *db) Create(ctx context.Context, write func(backend.Writer, bool) error) error {
	var fresh bool
	lock := func(s *session) (err error) {
		fresh, err = s.lockToCreate()
		return err
	}
	err := d.write(ctx, writeLock{take: lock, creating: true}, func(t *tx) error {
		if fresh {
			if err := t.makeTables(); err != nil {
				return err
			}
		}
		return write(t, fresh)
	})
	switch serverError(err).Code {
	case undefinedDatabase:
		return fmt.Errorf("the database must be made first, as by createdb: %w", err)
	case undefinedSchema:
		return fmt.Errorf("%s: search_path names no schema that exists and that this role may use: %w", d.String(), err)
	}
	return err
}

// lockToCreate shuts out other creators and, unless the store is fresh, writers.
func (s *session) lockToCreate() (fresh bool, err error) {
	if err := s.script(lockCreation); err != nil {
		return false, err
	}
	const query = `SELECT FROM pg_tables WHERE tablename = 'alknet_state' AND schemaname = ANY (current_schemas(false))`
	found, err := s.exec(query)
	if err != nil {
		return false, err
	}
	if found == 0 {
		return true, s.script(endTurns)
	}
	return false, s.script(lockState, endTurns)
}

func (t *tx) makeTables() error {
	if encoding := t.encoding(); encoding != "UTF8" {
		return fmt.Errorf("%s has the encoding %s, and a store needs UTF8: make a database with createdb -E UTF8 -T template0", t.db.String(), encoding)
	}
	return t.script(schema)
}
