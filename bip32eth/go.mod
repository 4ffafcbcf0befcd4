module github.com/alknet/vault/bip32eth

go 1.26.0

require (
	github.com/alknet/vault/secret v0.1.0
	github.com/alknet/vault/slip10 v0.1.0
	github.com/alknet/vault/vectors v0.1.0
	github.com/btcsuite/btcd/btcec/v2 v2.3.5
	golang.org/x/crypto v0.60.0
)

require (
	github.com/decred/dcrd/dcrec/secp256k1/v4 v4.4.1 // indirect
	golang.org/x/sys v0.50.0 // indirect
)
