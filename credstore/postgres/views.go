package postgres

import (
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/postgres/internal/connection"
)

func (t *tx) View(name string) ([][]byte, error) {
	const query = `SELECT substr(body, 1, $1::integer) FROM alknet_views WHERE name = $2 ORDER BY part LIMIT $3`
	parts, err := connection.Collect(t.Session, pgx.RowTo[[]byte], query, int64(backend.ViewPartBytes+1), name, int64(backend.ViewParts))
	if e := connection.ServerError(err); e.Code == connection.UndefinedTable && strings.Contains(e.Message, "alknet_views") && t.IsReading() {
		return nil, nil
	}
	return parts, err
}

func (t *tx) ViewNames() ([]string, error) {
	return connection.Collect(t.Session, pgx.RowTo[string], `SELECT DISTINCT name FROM alknet_views ORDER BY name`)
}

func (t *tx) AppendView(p backend.ViewPart) error {
	_, err := t.Exec(`INSERT INTO alknet_views VALUES ($1, $2, $3)`, p.Name, p.Part, backend.NotNull(p.Body))
	return err
}

func (t *tx) RemoveView(name string) error {
	_, err := t.Exec(`DELETE FROM alknet_views WHERE name = $1`, name)
	return err
}
