module github.com/alknet/vault/fuzz

go 1.26.0

require (
	github.com/alknet/vault/aesgcm v0.1.0
	github.com/alknet/vault/bip32eth v0.1.0
	github.com/alknet/vault/credstore v0.1.0
	github.com/alknet/vault/keycache v0.1.0
	github.com/alknet/vault/keyring v0.1.0
	github.com/alknet/vault/mnemonic v0.1.0
	github.com/alknet/vault/secret v0.1.0
	github.com/alknet/vault/slip10 v0.1.0
	github.com/alknet/vault/vaultsvc v0.1.0
	github.com/alknet/vault/vectors v0.1.0
	github.com/btcsuite/btcd v0.24.2
	github.com/btcsuite/btcd/btcutil v1.1.6
	github.com/leanovate/gopter v0.2.11
	github.com/tyler-smith/go-bip39 v1.1.0
	golang.org/x/text v0.44.0
)

require (
	filippo.io/age v1.3.2 // indirect
	filippo.io/edwards25519 v1.2.0 // indirect
	filippo.io/hpke v0.4.0 // indirect
	github.com/jackc/pgpassfile v1.0.0 // indirect
	github.com/jackc/pgservicefile v0.0.0-20240606120523-5a60cdf6a761 // indirect
	github.com/jackc/pgx/v5 v5.13.0 // indirect
	github.com/jackc/puddle/v2 v2.2.3 // indirect
	golang.org/x/net v0.64.0 // indirect
	golang.org/x/sync v0.25.0 // indirect
)

require (
	github.com/alknet/vault/internal v0.1.0
	github.com/alknet/vault/node v0.1.0
	github.com/btcsuite/btcd/btcec/v2 v2.3.5 // indirect
	github.com/btcsuite/btcd/chaincfg/chainhash v1.1.0 // indirect
	github.com/decred/dcrd/dcrec/secp256k1/v4 v4.4.1 // indirect
	github.com/dustin/go-humanize v1.1.0 // indirect
	github.com/google/uuid v1.6.0 // indirect
	github.com/hashicorp/golang-lru/v2 v2.0.7 // indirect
	github.com/mattn/go-isatty v0.0.24 // indirect
	github.com/ncruces/go-strftime v1.1.0 // indirect
	github.com/remyoudompheng/bigfft v0.0.0-20230129092748-24d4a6f8daec // indirect
	golang.org/x/crypto v0.60.0
	golang.org/x/sys v0.50.0 // indirect
	modernc.org/libc v1.80.1 // indirect
	modernc.org/mathutil v1.7.1 // indirect
	modernc.org/memory v1.12.1 // indirect
	modernc.org/sqlite v1.63.0 // indirect
)
