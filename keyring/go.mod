module github.com/alknet/vault/keyring

go 1.26.0

require (
	github.com/alknet/vault/secret v0.1.0
	github.com/alknet/vault/vectors v0.1.0
)

require golang.org/x/sys v0.50.0 // indirect
