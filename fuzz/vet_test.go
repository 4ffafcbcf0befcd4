package fuzz_test

import (
	"bytes"
	"os/exec"
	"testing"
)

// This needs the go command and the workspace, which a library's own tests may not.
func TestVetReportsACopiedKey(t *testing.T) {
	out, _ := exec.CommandContext(t.Context(), "go", "vet", "testdata/copy.go").CombinedOutput()
	for _, key := range []string{"aesgcm.Key", "bip32eth.Key", "slip10.Key", "vaultsvc.DerivedKey"} {
		if !bytes.Contains(out, []byte("copies lock value to *dst: github.com/alknet/vault/"+key)) {
			t.Errorf("go vet lets a %s be copied:\n%s", key, out)
		}
	}
}
