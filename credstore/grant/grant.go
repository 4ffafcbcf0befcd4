// Package grant lets a server or a CI job read some of a store's values without having
// the store's phrase.
//
// The reader has an age or SSH key, and gives the public half, called its recipient,
// to the store's owner. The owner passes that to AddGrant of package credstore,
// together with the prefixes of the names that the reader may see. From then on the
// store keeps a view for the grant: a copy of the current values under those prefixes,
// which is signed by the owner and encrypted with age to the grant's readers.
//
// To read the values, fill in a [Reader]. Then call [Reader.Fetch] to open the view
// that is in the store, or [Reader.Open] to open one that was exported to a file.
// Either call reads and decrypts the whole view, so make it once, and take all the values
// that you need from its result. Package node can do this for you, using the same
// environment variables as the alknet command.
package grant

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"filippo.io/age"
	"filippo.io/age/armor"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/view"
)

// ErrNotRecipient means that a view is not encrypted to any of the reader's keys.
var ErrNotRecipient = errors.New("none of the reader's keys opens the view")

// Trust names a public key whose signature on a view the reader accepts.
type Trust struct {
	Signer [ed25519.PublicKeySize]byte
	// Store is the ID of the only store whose views this key may sign. If it is empty,
	// the key is trusted for any store.
	Store string
}

// ParseTrust parses KEY or KEY@STORE, where KEY is a signer's public key and STORE is
// a store's ID. Both are in hex.
func ParseTrust(text string) (t Trust, err error) {
	key, store, pinned := strings.Cut(strings.ToLower(strings.TrimSpace(text)), "@")
	signer, errKey := hex.DecodeString(key)
	_, errStore := hex.DecodeString(store)
	if errKey != nil || errStore != nil || len(signer) != len(t.Signer) || pinned && store == "" {
		return t, errors.New("a signer to trust must be 64 hex digits, which may be followed by @ and the store's ID")
	}
	return Trust{[ed25519.PublicKeySize]byte(signer), store}, nil
}

// String returns t in the form that [ParseTrust] reads.
func (t Trust) String() string {
	return strings.TrimSuffix(hex.EncodeToString(t.Signer[:])+"@"+t.Store, "@")
}

// Reader holds what is needed to open the view of one grant.
type Reader struct {
	// Grant is the grant's name.
	Grant string
	// Trust lists the signers whose views are accepted. One signature is enough.
	Trust []Trust
	// Identities are the reader's private keys. One must be a recipient of the grant.
	Identities []*Identity
}

// Fetch reads the grant's current view from the store, and opens it as [Reader.Open]
// does.
func (r Reader) Fetch(ctx context.Context, db *credstore.Backend) (*View, error) {
	file, err := credstore.PeekView(ctx, db, r.Grant)
	if err != nil {
		return nil, err
	}
	return r.Open(bytes.NewReader(file))
}

// Open decrypts and checks a view, which may be binary or armored. If none of the
// reader's identities can decrypt it, the error is [ErrNotRecipient]. The view must be
// signed by a trusted key, be for the reader's grant, and list one of the reader's
// identities as a recipient. Otherwise the error is credstore.ErrAuthentication.
//
// Open cannot tell an older view from the latest one. See [View.Change].
func (r Reader) Open(file io.Reader) (*View, error) {
	text, err := r.decrypt(file)
	if err != nil {
		return nil, err
	}
	defer clear(text)
	d, err := view.Decode(text)
	if errors.Is(err, view.ErrNewer) {
		return nil, fmt.Errorf("the view was %w: upgrade this program to read it", credstore.ErrNewerFormat)
	}
	if err != nil {
		return nil, refuse("%v", err)
	}
	if err := r.accept(d); err != nil {
		return nil, err
	}
	v := &View{change: d.Change}
	if v.values, err = d.Values(); err != nil {
		v.Wipe()
		return nil, refuse("%v", err)
	}
	slices.SortFunc(v.values, func(a, b view.Value) int { return strings.Compare(a.Name, b.Name) })
	return v, nil
}

func refuse(format string, args ...any) error {
	return fmt.Errorf("the view %w: %s", credstore.ErrAuthentication, fmt.Sprintf(format, args...))
}

func (r Reader) accept(d *view.Decoded) error {
	signed := func(t Trust) bool { return d.SignedBy(t.Signer[:]) }
	signedForStore := func(t Trust) bool { return (t.Store == "" || t.Store == d.Store) && signed(t) }
	listed := func(i *Identity) bool { return slices.Contains(d.Recipients, i.recipient) }
	switch {
	case slices.ContainsFunc(r.Trust, signedForStore):
	case slices.ContainsFunc(r.Trust, signed):
		return refuse("it is from another store than the one that its signer is trusted for")
	default:
		return untrustedError{refuse("no trusted key has signed it. If the owner has rekeyed, get the new signer from them, " +
			"and trust it in place of the old one")}
	}
	if d.Grant != r.Grant {
		return refuse("it belongs to another grant, %q", d.Grant)
	}
	if !slices.ContainsFunc(r.Identities, listed) {
		return refuse("it was made for other readers, and someone has encrypted it again for this one")
	}
	return nil
}

// decrypt returns the text inside a view. The caller must clear it.
func (r Reader) decrypt(file io.Reader) ([]byte, error) {
	if len(r.Identities) == 0 {
		return nil, ErrNotRecipient
	}
	// Read the whole file first. That keeps an error in reading from being reported as
	// damage, and it gives a bound on the size of the text.
	sealed, err := io.ReadAll(io.LimitReader(file, view.MaxFile+1))
	if err != nil {
		return nil, err
	}
	if len(sealed) > view.MaxFile {
		return nil, refuse("it is larger than any view")
	}
	if bytes.HasPrefix(bytes.TrimSpace(sealed), []byte(armor.Header)) {
		if sealed, err = unarmor(sealed); err != nil {
			return nil, refuse("it is cut short or altered")
		}
	}
	identities := make([]age.Identity, len(r.Identities))
	for i, identity := range r.Identities {
		identities[i] = identity
	}
	plain, err := age.Decrypt(bytes.NewReader(sealed), identities...)
	if _, noMatch := errors.AsType[*age.NoIdentityMatchError](err); noMatch {
		return nil, ErrNotRecipient
	}
	if err != nil {
		return nil, refuse("it is not an age file, or its header is damaged")
	}
	return readText(plain, min(len(sealed), view.MaxText))
}

// unarmor decodes age's ASCII armor. Unlike age, it allows white space anywhere,
// because editors and the settings pages of CI services change that. Any other change
// is caught when the view is decrypted.
func unarmor(text []byte) ([]byte, error) {
	body, whole := bytes.CutSuffix(bytes.TrimSpace(text)[len(armor.Header):], []byte(armor.Footer))
	if !whole {
		return nil, io.ErrUnexpectedEOF
	}
	return base64.StdEncoding.Strict().AppendDecode(nil, bytes.Join(bytes.Fields(body), nil))
}

// readText reads up to limit bytes into one buffer, so that no copy is left to clear.
func readText(plain io.Reader, limit int) ([]byte, error) {
	text := make([]byte, limit+1)
	for n := 0; n < len(text); {
		count, err := plain.Read(text[n:])
		n += count
		if err == io.EOF { // not errors.Is: for a file that is cut short, age returns an error that wraps EOF
			return text[:n], nil
		}
		if err != nil {
			clear(text)
			return nil, refuse("it is cut short or altered")
		}
	}
	clear(text)
	return nil, refuse("it is larger than any view")
}

// An untrustedError refuses a view that none of the trusted signers has signed.
type untrustedError struct{ error }

func (e untrustedError) Unwrap() error { return e.error }

// UntrustedSigner lets the command tell this refusal from the others, and add its own advice.
func (untrustedError) UntrustedSigner() {}
