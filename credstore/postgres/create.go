package postgres

import (
	"context"
	"fmt"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/postgres/internal/connection"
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
	err := d.pool.Create(ctx, func(s *connection.Session, fresh bool) error {
		if fresh {
			if err := d.makeTables(s); err != nil {
				return err
			}
		}
		return write(newTx(s), fresh)
	})
	switch connection.ServerError(err).Code {
	case connection.UndefinedDatabase:
		return fmt.Errorf("the database does not exist: make it first, for example with createdb: %w", err)
	case connection.UndefinedSchema:
		return fmt.Errorf("%s: no schema in search_path exists and may be used by this role: %w", d.String(), err)
	}
	return err
}

// makeTables makes the tables that every format has.
func (d *db) makeTables(s *connection.Session) error {
	if encoding := s.Encoding(); encoding != "UTF8" {
		return fmt.Errorf("%s has the encoding %s, and a store needs UTF8: make a database with createdb -E UTF8 -T template0", d, encoding)
	}
	return s.Script(schema)
}
