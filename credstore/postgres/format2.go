package postgres

import (
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore/postgres/internal/connection"
)

// format2Schema makes the tables that format 2 adds. Its argument is the schema that
// holds the store's other tables.
const format2Schema = `
CREATE TABLE %[1]s.alknet_history (
	id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
	name        text COLLATE "C" NOT NULL,
	generation  bigint NOT NULL,
	key_version bigint NOT NULL,
	tag         bytea NOT NULL,
	envelope    bytea NOT NULL
);
CREATE INDEX alknet_history_name ON %[1]s.alknet_history (name);
CREATE TABLE %[1]s.alknet_names (
	seq  bigint,
	part bigint,
	body bytea NOT NULL,
	PRIMARY KEY (seq, part)
);
CREATE TABLE %[1]s.alknet_views (
	name text COLLATE "C",
	part bigint,
	body bytea NOT NULL,
	PRIMARY KEY (name, part)
)`

// rightsQuery returns the statements that give the tables of format 2 the same owner
// and the same users as the table of records. A role that may write records in any way
// gets INSERT, UPDATE and DELETE on the new tables, because setting a value may delete
// an earlier one, and removing a value inserts one.
const rightsQuery = `WITH
	records AS (SELECT * FROM pg_class WHERE oid = 'alknet_records'::regclass),
	rights AS (
		SELECT (aclexplode(coalesce(relacl, acldefault('r', relowner)))).* FROM records
		UNION ALL SELECT (aclexplode(attacl)).* FROM pg_attribute WHERE attrelid = 'alknet_records'::regclass),
	new AS (SELECT unnest(ARRAY['alknet_history', 'alknet_names', 'alknet_views']) AS name)
	SELECT statement FROM (
		SELECT 1 AS turn, format('GRANT %s ON %I TO %s%s',
			CASE privilege_type WHEN 'SELECT' THEN 'SELECT' ELSE 'INSERT, UPDATE, DELETE' END, name,
			CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
			CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END) AS statement
		FROM rights, new WHERE privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE')
		UNION SELECT 2, format('ALTER TABLE %I OWNER TO %s', name, relowner::regrole)
		FROM records, new WHERE pg_has_role(relowner, 'MEMBER') AND has_schema_privilege(relowner, relnamespace, 'CREATE')
	) statements ORDER BY turn`

// format2Tables returns the schema in which the tables of format 2 belong, and reports
// whether they exist there.
func (t *tx) format2Tables() (schema string, made bool, err error) {
	const query = `SELECT relnamespace::regnamespace::text, to_regclass(relnamespace::regnamespace || '.alknet_history') IS NOT NULL
		FROM pg_class WHERE oid = 'alknet_state'::regclass`
	err = t.Scan([]any{&schema, &made}, query)
	return schema, made, err
}

func (t *tx) HasEarlier() (bool, error) {
	if _, made, err := t.format2Tables(); !made {
		return false, err
	}
	rows, err := t.Exec(`SELECT FROM alknet_history LIMIT 1`)
	return rows > 0, err
}

// ResetFormat2 empties tables that exist and does not drop them, so that the rights on
// them are kept. It still copies the rights on the records to them, since more may
// have been granted while the store had format 1.
func (t *tx) ResetFormat2(needed bool) error {
	schema, made, err := t.format2Tables()
	if err != nil {
		return err
	}
	switch {
	case made:
		err = t.Script(`DELETE FROM alknet_history`, `DELETE FROM alknet_names`, `DELETE FROM alknet_views`)
	case needed:
		err = t.Script(fmt.Sprintf(format2Schema, schema))
	}
	if err != nil || !needed {
		return err
	}
	statements, err := connection.Collect(t.Session, pgx.RowTo[string], rightsQuery)
	if err != nil {
		return err
	}
	return t.Script(statements...)
}
