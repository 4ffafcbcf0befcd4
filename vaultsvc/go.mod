module github.com/alknet/vault/vaultsvc

go 1.26.0

require (
	github.com/alknet/vault/aesgcm v0.1.0
	github.com/alknet/vault/keycache v0.1.0
	github.com/alknet/vault/mnemonic v0.1.0
	github.com/alknet/vault/secret v0.1.0
	github.com/alknet/vault/slip10 v0.1.0
	github.com/alknet/vault/vectors v0.1.0
)
