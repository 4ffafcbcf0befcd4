// Package copy does what go vet must report.
package copy

import "github.com/alknet/vault/vaultsvc"

func Copy(dst, src *vaultsvc.DerivedKey) { *dst = *src }
