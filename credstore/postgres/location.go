package postgres

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// ErrInvalidURL means that a location cannot be used. The error names the setting at
// fault, but quotes no part of the location, because a typing mistake can put the
// password anywhere in it.
var ErrInvalidURL = errors.New("invalid PostgreSQL URL")

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalidURL, fmt.Sprintf(format, args...))
}

// pattern returns a regular expression that is compiled when it is first used. Most
// runs of a command never use it, and so start faster.
func pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

var (
	explicitPath = pattern(`^(\.{0,2}|[A-Za-z]:)[/\\]`)
	anyPassword  = pattern(`(?i)(password|\bpwd)\s*=`)
	// urlLike matches a scheme that resembles PostgreSQL's, even with the wrong
	// punctuation after it. It also matches user:password@, with any scheme or none.
	urlLike = pattern(`(?i)(^|[\s"'=:])(postgres\w*|pg|pgsql|psql)(\+\w+)?(:|;?//)|^(\w{2,}:[/\\]*)?[^/\\:@]+:[^/\\@]*@`)
	setting = pattern(`(?:^|[\s;"'])(\w+)\s*=`)
)

// IsLocation reports whether s seems to be meant as a PostgreSQL location, even a
// mistyped one. Such a string may hold a password, so do not show it or use it as a
// file's name. Pass it to [Open], which accepts it or returns [ErrInvalidURL]. A user
// who does mean a file with such a name can write ./name.
func IsLocation(s string) bool {
	switch {
	case !strings.ContainsAny(s, ":=") && !strings.Contains(s, "//"):
		return false
	case anyPassword().MatchString(s):
		return true
	case explicitPath().MatchString(s):
		return false
	}
	namesKeyword := func(match []string) bool { return isKeyword(strings.ToLower(match[1])) }
	return urlLike().MatchString(s) || slices.ContainsFunc(setting().FindAllStringSubmatch(s, -1), namesKeyword)
}

func parseLocation(location string) (*pgxpool.Config, error) {
	location, err := normalize(location)
	if err != nil {
		return nil, err
	}
	config, err := pgxpool.ParseConfig(location)
	if err != nil {
		return nil, explain(err)
	}
	return config, checkShown(&config.ConnConfig.Config)
}

var keywordForm = pattern(`^\s*($|[\w.]+\s*=)`)

const badForm = "write postgres://USER@HOST/DATABASE or host=HOST dbname=DATABASE"

// normalize rewrites a location so that pgx reads it as the user meant it, or refuses
// it if the meaning is in doubt.
func normalize(location string) (string, error) {
	scheme, rest, _ := strings.Cut(strings.TrimLeft(location, " \t"), "://")
	if !strings.EqualFold(scheme, "postgres") && !strings.EqualFold(scheme, "postgresql") {
		if !keywordForm().MatchString(location) {
			return "", invalid(badForm)
		}
		return location, nil
	}
	rest = escapeAtInSettings(rest)
	// If an @ is still out of place, pgx would take part of the password for the name
	// of a host or database, and error messages show those names.
	at := strings.LastIndex(rest, "@")
	if at >= 0 && strings.ContainsAny(rest[:at], "@/?#") {
		return "", invalid("percent-encode any @, /, ? or # in the user, password and database")
	}
	return "postgres://" + rest, nil
}

// escapeAtInSettings percent-encodes each @ in the value of a known setting in the
// URL's query, where it cannot be the @ that follows the user and password.
func escapeAtInSettings(url string) string {
	base, query, found := strings.Cut(url, "?")
	if !found {
		return url
	}
	pairs := strings.Split(query, "&")
	for i, pair := range pairs {
		key, _, _ := strings.Cut(pair, "=")
		if isKeyword(key) {
			pairs[i] = strings.ReplaceAll(pair, "@", "%40")
		}
	}
	return base + "?" + strings.Join(pairs, "&")
}

// anyCase lists the keywords that may be written in any case. They are passed on to
// the server, which ignores case.
var anyCase = []string{"application_name", "client_encoding", "search_path"}

// checkShown refuses a location in which a password seems to have become part of
// another value, as happens with a wrong separator. Our messages and the server's show
// those other values, such as the host and the database.
func checkShown(config *pgconn.Config) error {
	shown := []string{config.User, config.Database}
	hosts := []string{config.Host}
	for _, fallback := range config.Fallbacks {
		hosts = append(hosts, fallback.Host)
	}
	for key, value := range config.RuntimeParams {
		shown = append(shown, key+"=", value)
		lower := strings.ToLower(key)
		if lower != key && isKeyword(lower) && !slices.Contains(anyCase, lower) {
			return invalid("%s must be in lower case", lower)
		}
		if strings.ContainsAny(key, ":/@") {
			return invalid(badForm)
		}
	}
	badHost := func(host string) bool {
		network, _ := pgconn.NetworkAddress(host, 0)
		return hidesPassword(host) || network != "unix" && strings.ContainsAny(host, "=@;/ ")
	}
	if slices.ContainsFunc(shown, hidesPassword) || slices.ContainsFunc(hosts, badHost) {
		return invalid("a value is missing or runs into the next: separate the settings with spaces, or in a URL put ? before the first and & between them")
	}
	return nil
}

// hidesPassword reports whether text holds a password setting or a database's URL.
func hidesPassword(text string) bool {
	if strings.Contains(text, "=") && anyPassword().MatchString(text) {
		return true
	}
	return strings.Contains(text, ":/") && (strings.Contains(text, "@") || strings.Contains(text, "postgres"))
}
