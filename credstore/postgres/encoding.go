package postgres

import (
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore/postgres/internal/connection"
)

// checkNames refuses any name that the database would change on converting it to its
// own encoding, as EUC_JP changes "¦". New stores need UTF8, so this concerns only
// stores that an earlier release made.
func (t *tx) checkNames(names []string) error {
	encoding := t.Encoding()
	if encoding == "UTF8" {
		return nil
	}
	echoed, err := connection.Collect(t.Session, pgx.RowTo[string], `SELECT unnest($1)`, names)
	if err != nil {
		return err
	}
	for i, name := range echoed {
		if name != names[i] {
			return fmt.Errorf("the database's encoding, %s, cannot hold the name %q: restore a backup into a UTF8 database", encoding, names[i])
		}
	}
	return nil
}
