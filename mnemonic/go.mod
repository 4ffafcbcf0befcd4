module github.com/alknet/vault/mnemonic

go 1.26.0

require (
	github.com/alknet/vault/secret v0.1.0
	github.com/alknet/vault/vectors v0.1.0
	github.com/tyler-smith/go-bip39 v1.1.0
	golang.org/x/text v0.44.0
)

require golang.org/x/sys v0.50.0
