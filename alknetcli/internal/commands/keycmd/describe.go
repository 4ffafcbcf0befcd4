package keycmd

import (
	"github.com/alknet/vault/alknetcli/internal/formats/keyformat"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/vaultsvc"
)

type keyJSON struct {
	Type       vaultsvc.KeyType `json:"type"`
	Path       string           `json:"path"`
	PublicKey  string           `json:"publicKey"`
	Address    string           `json:"address,omitempty"`
	PrivateKey output.Exposed   `json:"privateKey,omitzero"`
}

func describeKey(key *vaultsvc.DerivedKey, format keyformat.Format) (keyJSON, error) {
	public, err := format.Public(key)
	result := keyJSON{Type: key.Type(), Path: key.Path(), PublicKey: string(public)}
	if err != nil || key.Type() != vaultsvc.Secp256k1 {
		return result, err
	}
	address, err := bip32eth.AddressOf(key.PublicKey())
	result.Address = address.String()
	return result, err
}
