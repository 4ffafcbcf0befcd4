package sqlite

import "github.com/alknet/vault/credstore/internal/backend"

func (t *tx) View(name string) ([][]byte, error) {
	if has, err := t.hasFormat2(); !has {
		return nil, err
	}
	const query = `SELECT substr(body, 1, ?) FROM alknet_views WHERE name = ? ORDER BY part LIMIT ?`
	return column[[]byte](t, query, backend.ViewPartBytes+1, name, backend.ViewParts)
}

func (t *tx) ViewNames() ([]string, error) {
	return column[string](t, `SELECT DISTINCT name FROM alknet_views ORDER BY name`)
}

func (t *tx) AppendView(p backend.ViewPart) error {
	return t.exec(`INSERT INTO alknet_views VALUES (?, ?, ?)`, p.Name, p.Part, backend.NotNull(p.Body))
}

func (t *tx) RemoveView(name string) error {
	return t.exec(`DELETE FROM alknet_views WHERE name = ?`, name)
}
