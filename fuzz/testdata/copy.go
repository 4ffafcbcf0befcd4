// Package copy does what go vet must report.
package copy

import (
	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/vaultsvc"
)

func AES(dst, src *aesgcm.Key) { *dst = *src }

func BIP32(dst, src *bip32eth.Key) { *dst = *src }

func SLIP10(dst, src *slip10.Key) { *dst = *src }

func Derived(dst, src *vaultsvc.DerivedKey) { *dst = *src }
