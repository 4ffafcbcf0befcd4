module github.com/alknet/vault/vaultsvc

go 1.26.0

require (
	github.com/alknet/vault/aesgcm v0.1.0
	github.com/alknet/vault/keycache v0.1.0
	github.com/alknet/vault/mnemonic v0.1.0
	github.com/alknet/vault/secret v0.1.0
	github.com/alknet/vault/slip10 v0.1.0
	github.com/alknet/vault/vectors v0.1.0
	golang.org/x/crypto v0.60.0
	golang.org/x/sys v0.50.0
)

require (
	github.com/hashicorp/golang-lru/v2 v2.0.7 // indirect
	github.com/tyler-smith/go-bip39 v1.1.0 // indirect
	golang.org/x/text v0.44.0 // indirect
)
