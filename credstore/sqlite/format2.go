package sqlite

const format2Schema = `
CREATE TABLE alknet_history (
	id          INTEGER PRIMARY KEY,
	name        TEXT NOT NULL,
	generation  INTEGER NOT NULL,
	key_version INTEGER NOT NULL,
	tag         BLOB NOT NULL,
	envelope    TEXT NOT NULL
) STRICT;
CREATE INDEX alknet_history_name ON alknet_history (name);
CREATE TABLE alknet_names (
	seq  INTEGER,
	part INTEGER,
	body BLOB NOT NULL,
	PRIMARY KEY (seq, part)
) STRICT;
CREATE TABLE alknet_views (
	name TEXT,
	part INTEGER,
	body BLOB NOT NULL,
	PRIMARY KEY (name, part)
) STRICT`

func (t *tx) ResetFormat2(needed bool) error {
	const drop = `DROP TABLE IF EXISTS alknet_history; DROP TABLE IF EXISTS alknet_names; DROP TABLE IF EXISTS alknet_views`
	if err := t.exec(drop); err != nil || !needed {
		return err
	}
	return t.exec(format2Schema)
}

func (t *tx) hasFormat2() (bool, error) {
	tables, err := column[string](t, `SELECT name FROM sqlite_schema WHERE name = 'alknet_views'`)
	return len(tables) > 0, err
}

func (t *tx) HasEarlier() (bool, error) {
	if has, err := t.hasFormat2(); !has {
		return false, err
	}
	names, err := column[string](t, `SELECT name FROM alknet_history LIMIT 1`)
	return len(names) > 0, err
}
