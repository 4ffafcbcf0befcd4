package postgres

import (
	"errors"
	"io/fs"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// complaints lists phrases that occur in pgx's errors about a location, each with a
// message that says the same and quotes nothing. The first phrase that matches is
// used.
var complaints = []struct{ words, safe string }{
	{"failed to parse as URL", "check its form, and percent-encode any space, %, & or = in a value"},
	{"failed to parse as keyword/value", "write keyword=value, and put a value that has spaces in single quotes"},
	{"failed to read service", "the service file cannot be read, or does not have this service"},
	{"sslmode is invalid", "sslmode must be disable, allow, prefer, require, verify-ca or verify-full"},
	{"CA file", "sslrootcert cannot be read"},
	{"CA to cert pool", "sslrootcert holds no PEM certificate"},
	{"system certificate pool", "sslrootcert=system finds no certificates"},
	{`both "sslcert"`, "sslcert and sslkey must be given together"},
	{"unable to read cert", "sslcert cannot be read"},
	{"unable to load cert", "sslcert and sslkey do not hold a certificate and the key that belongs to it"},
	{"unable to decrypt key", "sslpassword does not open sslkey"},
	{"unable to find sslpassword", "sslkey is encrypted, so sslpassword is needed"},
	{"invalid port", "port must be a number, and any @, / or ? in a password must be percent-encoded"},
	{"port numbers", "port must be given once, or once for each host"},
}

// explain replaces an error that pgx gave for a location, since that may quote a
// password. The new error names only the setting at fault.
func explain(err error) error {
	var text, cause string
	if e, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		e.ConnString = ""
		text = e.Error()
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		cause = ": " + e.Err.Error()
	}
	for _, c := range complaints {
		if strings.Contains(text, c.words) {
			return invalid("%s%s", c.safe, cause)
		}
	}
	for word := range strings.FieldsSeq(text) {
		if word := strings.Trim(word, ":()"); isKeyword(word) {
			return invalid("the value of %s cannot be used%s", word, cause)
		}
	}
	return invalid(badForm)
}
