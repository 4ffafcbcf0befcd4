package postgres

import (
	"maps"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"
)

// keywords are the settings that pgx or this package acts on.
const keywords = `host port dbname database user password passfile service servicefile options
	connect_timeout client_encoding application_name fallback_application_name search_path
	sslmode sslcert sslkey sslcertmode sslrootcert sslpassword sslsni sslnegotiation
	channel_binding require_auth krbsrvname krbspn target_session_attrs
	min_protocol_version max_protocol_version
	keepalives keepalives_idle keepalives_interval keepalives_count tcp_user_timeout
	pool_max_conns pool_min_conns pool_min_idle_conns pool_max_conn_lifetime pool_max_conn_lifetime_jitter
	pool_max_conn_idle_time pool_health_check_period pool_ping_timeout
	statement_cache_capacity description_cache_capacity default_query_exec_mode`

// unsupported lists the settings that libpq has and pgx lacks. With each go the values
// that are accepted all the same, because pgx behaves that way in any case. Any other
// value is refused, since ignoring it could make a connection less secure than the
// user asked for.
var unsupported = map[string][]string{
	"gssdelegation":            {"0"},
	"gssencmode":               {"disable", "prefer"},
	"gsslib":                   {"gssapi"},
	"hostaddr":                 nil,
	"load_balance_hosts":       {"disable"},
	"oauth_client_id":          nil,
	"oauth_client_secret":      nil,
	"oauth_issuer":             nil,
	"oauth_scope":              nil,
	"replication":              {"0", "false", "no", "off"},
	"requirepeer":              nil,
	"requiressl":               {"0"},
	"scram_client_key":         nil,
	"scram_server_key":         nil,
	"ssl_max_protocol_version": {"TLSv1.3"},
	"ssl_min_protocol_version": {"TLSv1", "TLSv1.1", "TLSv1.2"},
	"sslcompression":           {"0", "1"},
	"sslcrl":                   nil,
	"sslcrldir":                nil,
	"sslkeylogfile":            nil,
}

func isKeyword(word string) bool {
	_, known := unsupported[word]
	return known || slices.Contains(strings.Fields(keywords), word)
}

// takeLibpqSettings removes from params the settings that are meant for the client.
// pgx does not know them, and would send them to the server, which would refuse them.
// It returns a dialer with the keepalive settings that were among them.
func takeLibpqSettings(params map[string]string) (*net.Dialer, error) {
	take := func(key string) string {
		defer delete(params, key)
		return params[key]
	}
	for _, key := range slices.Sorted(maps.Keys(unsupported)) {
		value := take(key)
		if value != "" && !slices.Contains(unsupported[key], value) {
			return nil, invalid("the driver, pgx, does not support this use of %s", key)
		}
	}
	fallback := take("fallback_application_name")
	if fallback != "" && params["application_name"] == "" {
		params["application_name"] = fallback
	}

	// tcp_user_timeout must be a number, but has no effect. The backend has its own
	// limit on waiting for a silent server.
	numbers := map[string]int{"keepalives": 1}
	for _, key := range []string{"keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count", "tcp_user_timeout"} {
		value := take(key)
		if value == "" {
			continue
		}
		n, err := strconv.ParseUint(value, 10, 31)
		if err != nil {
			return nil, invalid("%s must be a number", key)
		}
		numbers[key] = int(n)
	}
	if numbers["keepalives"] == 0 {
		return &net.Dialer{KeepAlive: -1}, nil
	}
	return &net.Dialer{KeepAliveConfig: net.KeepAliveConfig{
		Enable:   true,
		Idle:     time.Duration(numbers["keepalives_idle"]) * time.Second,
		Interval: time.Duration(numbers["keepalives_interval"]) * time.Second,
		Count:    numbers["keepalives_count"],
	}}, nil
}
