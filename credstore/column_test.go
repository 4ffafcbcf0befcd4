package credstore_test

import (
	"database/sql"
	"path/filepath"
	"reflect"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/alknet/vault/aesgcm"
)

// Package aesgcm has no driver to try this with.
func TestEnvelopeInAProgramsOwnColumn(t *testing.T) {
	lengthy(t)
	try := func(t *testing.T, driver, location string, columnTypes ...string) {
		want, db := must(phrase(0).Encrypt([]byte("value"), 2)), must(sql.Open(driver, location))
		defer func() { check(db.Close()) }()
		for _, column := range columnTypes {
			must(db.Exec("CREATE TABLE in_" + column + " (a " + column + ", b " + column + ")"))
			must(db.Exec("INSERT INTO in_"+column+" VALUES ($1, $2)", want, (*aesgcm.Envelope)(nil)))
			var got aesgcm.Envelope
			var null sql.Null[aesgcm.Envelope]
			if err := db.QueryRow("SELECT a, b FROM in_"+column).Scan(&got, &null); err != nil || !reflect.DeepEqual(got, want) || null.Valid {
				t.Errorf("%s: got %v and %v, %v", column, got, null, err)
			}
		}
	}
	t.Run("sqlite", func(t *testing.T) { try(t, "sqlite", filepath.Join(t.TempDir(), "own.db"), "text", "blob") })
	t.Run("postgres", func(t *testing.T) { try(t, "pgx", postgresPlace(t).location, "text", "jsonb") })
}
