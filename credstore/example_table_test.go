package credstore_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"strconv"

	_ "modernc.org/sqlite"

	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/vaultsvc"
)

// rowScope binds a value to its row. Never use an ID again for another row.
func rowScope(id int64) keyring.Scope {
	return keyring.Scope{Cell: "shop", Layer: "users.token", Context: strconv.FormatInt(id, 10)}
}

// activateMaster derives a version's master from the phrase, and seals under it.
func activateMaster(ring *keyring.Ring, vault *vaultsvc.Vault, version uint32) {
	key, err := vault.DeriveEncryptionKey(vaultsvc.KeyringPath(version))
	check(err)
	defer key.Wipe()
	master, err := key.PrivateKey()
	check(err)
	defer master.Wipe()
	check(ring.Add(version, master))
	check(ring.Activate(version)) // with several nodes, only once all have added it
}

type userRow struct {
	id    int64
	token []byte
}

// readPage closes its rows before any is updated, which would wait for them.
func readPage(ctx context.Context, db *sql.DB, after int64) (page []userRow, err error) {
	rows, err := db.QueryContext(ctx, "SELECT id, token FROM users WHERE id > ? ORDER BY id LIMIT 10", after)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		var row userRow
		if err := rows.Scan(&row.id, &row.token); err != nil {
			return nil, err
		}
		page = append(page, row)
	}
	return page, rows.Err()
}

// item is replaced only if nobody has written the row since it was read.
func (row userRow) item(db *sql.DB) keyring.Item {
	replace := func(ctx context.Context, resealed []byte) error {
		result, err := db.ExecContext(ctx, "UPDATE users SET token = ? WHERE id = ? AND token = ?", resealed, row.id, row.token)
		if err != nil {
			return err
		}
		if n, err := result.RowsAffected(); err != nil || n == 1 {
			return err
		}
		return errors.New("the row has changed; sweep again")
	}
	return keyring.Item{ID: strconv.FormatInt(row.id, 10), Scope: rowScope(row.id), Sealed: row.token, Replace: replace}
}

// allTokens yields the table a page at a time. Its IDs start at 1.
func allTokens(ctx context.Context, db *sql.DB) iter.Seq2[keyring.Item, error] {
	return func(yield func(keyring.Item, error) bool) {
		for after := int64(0); ; {
			page, err := readPage(ctx, db, after)
			if err != nil {
				yield(keyring.Item{}, err)
			}
			if err != nil || len(page) == 0 {
				return
			}
			for _, row := range page {
				if !yield(row.item(db), nil) {
					return
				}
				after = row.id
			}
		}
	}
}

// A program that keeps encrypted values in a table of its own needs no Store, but
// only packages keyring and vaultsvc. The example is here because this module has
// a SQL driver, and they do not.
func Example_ownTable() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { _ = os.RemoveAll(dir) }()
	db, err := sql.Open("sqlite", filepath.Join(dir, "shop.db"))
	check(err)
	defer func() { _ = db.Close() }()
	_, err = db.ExecContext(ctx, "CREATE TABLE users (id INTEGER PRIMARY KEY, token BLOB NOT NULL)")
	check(err)

	vault, ring := vaultsvc.New(), keyring.New(nil)
	defer vault.Lock()
	defer ring.Wipe()
	phrase, err := vault.UnlockNew(24) // a real program saves this first
	check(err)
	phrase.Wipe()

	activateMaster(ring, vault, 1)
	for id := int64(1); id <= 25; id++ {
		sealed, err := ring.Seal(rowScope(id), fmt.Append(nil, "token of user ", id))
		check(err)
		_, err = db.ExecContext(ctx, "INSERT INTO users VALUES (?, ?)", id, sealed)
		check(err)
	}

	activateMaster(ring, vault, 2)
	report, err := ring.Sweep(ctx, allTokens(ctx, db))
	check(err)
	check(ring.Retire(1))
	fmt.Println("moved", report.Moved)

	show := func(id int64) error {
		var sealed []byte
		check(db.QueryRowContext(ctx, "SELECT token FROM users WHERE id = ?", id).Scan(&sealed))
		token, err := ring.Open(rowScope(id), sealed)
		if err != nil {
			return err
		}
		defer token.Wipe()
		version, _ := keyring.VersionOf(sealed)
		return token.Expose(func(b []byte) error {
			_, err := fmt.Printf("%s, under version %d\n", b, version)
			return err
		})
	}
	check(show(25))

	// Someone who can write the table gives user 2 the token of user 1.
	_, err = db.ExecContext(ctx, "UPDATE users SET token = (SELECT token FROM users WHERE id = 1) WHERE id = 2")
	check(err)
	fmt.Println(show(2))
	// Output:
	// moved 25
	// token of user 25, under version 2
	// the data failed authentication: wrong key or scope, or altered data
}
