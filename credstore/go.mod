module github.com/alknet/vault/credstore

go 1.26.0

require (
	github.com/alknet/vault/aesgcm v0.1.0
	github.com/alknet/vault/keyring v0.1.0
	github.com/alknet/vault/secret v0.1.0
	github.com/alknet/vault/vaultsvc v0.1.0
	github.com/alknet/vault/vectors v0.1.0
	github.com/jackc/pgx/v5 v5.13.0
	golang.org/x/sys v0.50.0
	golang.org/x/text v0.44.0
	modernc.org/sqlite v1.63.0
)

require (
	filippo.io/edwards25519 v1.2.0 // indirect
	filippo.io/hpke v0.4.0 // indirect
)

require (
	filippo.io/age v1.3.2
	github.com/alknet/vault/internal v0.1.0
	github.com/alknet/vault/keycache v0.1.0 // indirect
	github.com/alknet/vault/mnemonic v0.1.0 // indirect
	github.com/alknet/vault/slip10 v0.1.0
	github.com/dustin/go-humanize v1.1.0 // indirect
	github.com/google/uuid v1.6.0 // indirect
	github.com/hashicorp/golang-lru/v2 v2.0.7 // indirect
	github.com/jackc/pgpassfile v1.0.0 // indirect
	github.com/jackc/pgservicefile v0.0.0-20240606120523-5a60cdf6a761 // indirect
	github.com/jackc/puddle/v2 v2.2.3 // indirect
	github.com/mattn/go-isatty v0.0.24 // indirect
	github.com/ncruces/go-strftime v1.1.0 // indirect
	github.com/remyoudompheng/bigfft v0.0.0-20230129092748-24d4a6f8daec // indirect
	github.com/tyler-smith/go-bip39 v1.1.0 // indirect
	golang.org/x/crypto v0.60.0
	golang.org/x/sync v0.25.0 // indirect
	modernc.org/libc v1.80.1 // indirect
	modernc.org/mathutil v1.7.1 // indirect
	modernc.org/memory v1.12.1 // indirect
)
