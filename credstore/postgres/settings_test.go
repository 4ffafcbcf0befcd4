package postgres

import (
	"errors"
	"net"
	"strings"
	"testing"
	"time"
)

func TestSettingsThatPgxLacksAreRefusedByName(t *testing.T) {
	for setting := range strings.FieldsSeq(`sslcrl=a sslcrldir=a hostaddr=127.0.0.1 requirepeer=a requiressl=1 gssencmode=require
		gssdelegation=1 load_balance_hosts=random replication=database sslkeylogfile=a oauth_client_id=a oauth_client_secret=a
		oauth_issuer=a oauth_scope=a scram_client_key=a scram_server_key=a ssl_min_protocol_version=TLSv1.3 ssl_max_protocol_version=TLSv1.2`) {
		name, _, _ := strings.Cut(setting, "=")
		if _, err := Open("host=127.0.0.1 " + setting); !errors.Is(err, ErrInvalidURL) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v", setting, err)
		}
	}
}

func TestKeepalivesReachTheDialer(t *testing.T) {
	params := map[string]string{"keepalives_idle": "30", "keepalives_interval": "5", "keepalives_count": "3"}
	dialer, err := takeLibpqSettings(params)
	want := net.KeepAliveConfig{Enable: true, Idle: 30 * time.Second, Interval: 5 * time.Second, Count: 3}
	if err != nil || dialer.KeepAliveConfig != want || len(params) > 0 {
		t.Errorf("got %+v, %v, and left %v for the server", dialer, err, params)
	}
	if dialer, err := takeLibpqSettings(map[string]string{"keepalives": "0"}); err != nil || dialer.KeepAlive >= 0 {
		t.Errorf("with keepalives=0: got %+v, %v", dialer, err)
	}
}
