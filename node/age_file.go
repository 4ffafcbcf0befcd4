package node

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"filippo.io/age"

	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/node/internal/keysource"
)

// ageIdentities derives age key number 0 from each of the node's phrases, in both the
// X25519 and the post-quantum kind.
func (n *Node) ageIdentities(ctx context.Context) (identities []*grant.Identity, err error) {
	phrases, err := n.keys.All(ctx)
	if err != nil {
		return nil, err
	}
	for _, phrase := range phrases {
		for _, kind := range []grant.Kind{grant.X25519, grant.PostQuantum} {
			identity, err := grant.DeriveIdentity(phrase.Vault, kind, 0)
			if err != nil {
				return nil, err
			}
			identities = append(identities, identity)
		}
	}
	return identities, nil
}

// DecryptAge decrypts a binary age file that was encrypted to one of the node's phrases,
// by the recipient that "alknet key age" prints with or without --pq. The caller clears
// the result. Anyone can make such a file, so it proves nothing about its sender.
func (n *Node) DecryptAge(ctx context.Context, file []byte) ([]byte, error) {
	own, err := n.ageIdentities(ctx)
	if err != nil {
		return nil, err
	}
	identities := make([]age.Identity, len(own))
	for i, identity := range own {
		identities[i] = identity
	}
	plain, err := age.Decrypt(bytes.NewReader(file), identities...)
	if noMatch, ok := errors.AsType[*age.NoIdentityMatchError](err); ok {
		if slices.Contains(noMatch.StanzaTypes, "scrypt") {
			return nil, input.Errorf("the file is encrypted by age under a password: decrypt it into a pipe")
		}
		return nil, keysource.WrongSecretf(`the file is encrypted by age, but not to the recipient that "alknet key age" prints on this node`)
	}
	if err != nil { // age's message may quote the file
		return nil, input.Errorf("the file is encrypted by age, and its header is damaged")
	}
	return input.Read(strictReader{plain}, input.File)
}

// A strictReader replaces age's errors. For a file that is cut short, those wrap
// io.ErrUnexpectedEOF, which input.Read would take for the end of the file.
type strictReader struct{ plain io.Reader }

func (r strictReader) Read(p []byte) (int, error) {
	n, err := r.plain.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // Only io.EOF itself, and not one that is wrapped, marks a good end.
		err = errors.New("the file is encrypted by age, and is cut short or altered")
	}
	return n, err
}
