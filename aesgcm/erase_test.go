//go:build goexperiment.runtimesecret && linux && (amd64 || arm64)

package aesgcm

import (
	"crypto/cipher"
	runtimesecret "runtime/secret"
	"testing"
)

// A spy is a cipher that notes whether the runtime will erase its registers and stack.
type spy struct {
	cipher.AEAD
	sealErased, openErased bool
}

func (s *spy) Seal(_, _, _, _ []byte) []byte {
	s.sealErased = runtimesecret.Enabled()
	return make([]byte, tagSize)
}

func (s *spy) Open(_, _, _, _ []byte) ([]byte, error) {
	s.openErased = runtimesecret.Enabled()
	return nil, nil
}

func TestTheRuntimeErasesAfterTheCipher(t *testing.T) {
	var key Key
	var s spy
	key.aead.Store(new(cipher.AEAD(&s)))
	envelope, errSeal := key.Encrypt(nil, 2)
	if _, err := key.Decrypt(envelope); err != nil || !s.sealErased || !s.openErased {
		t.Errorf("got %+v, %v and %v", s, errSeal, err)
	}
}
