package postgres_test

import (
	"errors"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore/postgres"
)

func ExampleOpen() {
	db, err := postgres.Open("postgres://node:password@127.0.0.1:5432/vault")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	fmt.Println(db) // pass it to credstore.Create or credstore.Open
	// Output: postgres://node@127.0.0.1:5432/vault
}

func TestFileNamesAreNotLocations(t *testing.T) {
	for _, name := range []string{
		"", "vault.db", "postgres", "postgres.db", "postgres/vault.db", "/var/lib/postgresql//vault.db", "a=b.db", "me@host.db",
		"my host.db", "ghost=1.db", "data/user=bob/v.db", "/mnt/a host=b/v.db", "./host=h dbname=d", "./postgres:x",
		"backups/12:00@host.db", "12:00.db", `C:\Users\a@b\v.db`, "C:/a@b/v.db", "passwords.db",
	} {
		if postgres.IsLocation(name) {
			t.Errorf("%q is taken for PostgreSQL", name)
		}
	}
}

func TestAcceptedLocations(t *testing.T) {
	for _, location := range []string{
		"postgres://u:hunter2@127.0.0.1:1/d", "PostgreSQL://u:hunter2@127.0.0.1:1/d", " postgres://u@127.0.0.1:1/d",
		"postgres://u@127.0.0.1:1/d?password=a@hunter2", "postgres://u@127.0.0.1:1/d?application_name=a@b",
		"postgres://127.0.0.1:1?user=u&dbname=d&application_name=a@b", "postgres://u@127.0.0.1:1/d?keepalives=0",
		"postgres://u@127.0.0.1:1/d?options=-c%20search_path%3Da&TimeZone=Europe/Paris",
		"postgres://u@127.0.0.1:1/d?application_name=https://app&SEARCH_PATH=a",
		"host=127.0.0.1 port=1 user=u dbname=d", "password = 'a hunter2' host = 127.0.0.1\tport=1 user=u dbname=d",
	} {
		db, err := postgres.Open(location)
		if err != nil {
			t.Errorf("%s: %v", location, err)
			continue
		}
		if !postgres.IsLocation(location) || db.String() != "postgres://u@127.0.0.1:1/d" {
			t.Errorf("%s: IsLocation is %v, and the name %s", location, postgres.IsLocation(location), db)
		}
		_ = db.Close()
	}
}

func TestRefusedLocationsNameTheCauseAndNoPassword(t *testing.T) {
	const url = "postgres://u:hunter2@127.0.0.1/d?"
	causes := map[string][]string{
		"percent-encode": {
			"postgres://u:12/hunter2@127.0.0.1/db", "postgres://u:a@hunter2@127.0.0.1/db", "postgres://u:1?hunter2@127.0.0.1/db",
			"postgres://u:1/a?b=hunter2@127.0.0.1/db", "postgres://u:%hunter2@127.0.0.1/db", "postgres://127.0.0.1/d?password=a&hunter2",
			"postgres://127.0.0.1/d password=hunter2",
		},
		"write postgres://": {
			"postgres:/u:hunter2@h/d", "postgres:u:hunter2@h/d", "postgres//u:hunter2@h/d", `postgres:\\u:hunter2@h\d`, "postgres:/h/d",
			"postgress://u:hunter2@h/d", "postgresql+psycopg://u:hunter2@h/d", "jdbc:postgresql://h/d?password=hunter2",
			"u:hunter2@h/d", "postgers:/u:hunter2@h/d", `"postgres://u:hunter2@h/d"`, "postgres:/u:hunter2@h/d?sslmode=disable",
			"host=h u:hunter2@h/d?sslmode=disable",
		},
		"runs into the next": {
			"host= password=hunter2", "dbname= password=hunter2", "host=h;password=hunter2", "host=a,password=hunter2",
			"postgres://h/d&password=hunter2", "postgres://h/d;Password=hunter2", "dbname=postgres://u:hunter2@h/d",
			"DATABASE_URL=postgres://u:hunter2@h/d", "Server=h;Pwd=hunter2", "search_path= password=hunter2", "host=u:hunter2@h",
			"PGPASSWORD=hunter2",
		},
		"single quotes":                  {"password=a hunter2 host=h", "password='hunter2"},
		"password must be in lower":      {"Password=hunter2"},
		"port":                           {"postgres://u:hunter2@127.0.0.1:x/db", "postgres://u:hunter2/db", "port=1,2 host=a,b,c"},
		"sslmode must be":                {url + "sslmode=requre", "host=h sslmode= password=hunter2"},
		"sslrootcert cannot be read":     {url + "sslrootcert=hunter2.pem"},
		"sslrootcert holds no":           {url + "sslrootcert=postgres.go"},
		"sslkey":                         {url + "sslcert=a&sslkey=hunter2", url + "sslcert=a&sslkey="},
		"connect_timeout":                {url + "connect_timeout=hunter2"},
		"target_session_attrs":           {url + "target_session_attrs=hunter2"},
		"channel_binding":                {url + "channel_binding=hunter2"},
		"pool_max_conns":                 {url + "pool_max_conns=0"},
		"service":                        {"service=hunter2 servicefile=absent"},
		"keepalives_idle must be":        {url + "keepalives_idle=hunter2"},
		"support this use of sslcrl":     {url + "sslcrl=hunter2"},
		"support this use of gssencmode": {url + "gssencmode=require"},
	}
	for cause, locations := range causes {
		for _, location := range locations {
			_, err := postgres.Open(location)
			text := fmt.Sprint(err)
			named := strings.Contains(text, cause) && !strings.Contains(text, "hunter2")
			if !postgres.IsLocation(location) || !errors.Is(err, postgres.ErrInvalidURL) || !named {
				t.Errorf("%s: IsLocation is %v; got %v, want %q", location, postgres.IsLocation(location), err, cause)
			}
		}
	}
}
