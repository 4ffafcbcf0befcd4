// Package grant reads the values of a grant, with no phrase of the store's.
//
// A store's owner calls credstore's AddGrant with a reader's recipient. The store
// then keeps a view for it: an age file of the current values, signed by the owner.
// The reader fills in a [Reader], and calls [Reader.Fetch] for the view in the
// store, or [Reader.Open] for one in a file. Package node does the same from the
// command's variables.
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

// ErrNotRecipient means that a view is not sealed to any of the reader's identities.
var ErrNotRecipient = errors.New("none of the reader's keys opens the view")

// Trust is a signer whose views are accepted.
type Trust struct {
	Signer [ed25519.PublicKeySize]byte
	// Store, unless it is empty, is the only store ID to accept it for.
	Store string
}

// ParseTrust reads KEY or KEY@STORE, both in hex.
func ParseTrust(text string) (t Trust, err error) {
	key, store, pinned := strings.Cut(strings.ToLower(strings.TrimSpace(text)), "@")
	signer, errKey := hex.DecodeString(key)
	_, errStore := hex.DecodeString(store)
	if errKey != nil || errStore != nil || len(signer) != len(t.Signer) || pinned && store == "" {
		return t, errors.New("a signer to trust is 64 hex digits, and optionally @ and the store's ID")
	}
	return Trust{[ed25519.PublicKeySize]byte(signer), store}, nil
}

func (t Trust) String() string {
	return strings.TrimSuffix(hex.EncodeToString(t.Signer[:])+"@"+t.Store, "@")
}

// Reader is who reads which grant, and whose signature it takes.
type Reader struct {
	Grant      string
	Trust      []Trust
	Identities []*Identity
}

// Fetch opens the view that the store has now.
func (r Reader) Fetch(ctx context.Context, db *credstore.Backend) (*View, error) {
	file, err := credstore.PeekView(ctx, db, r.Grant)
	if err != nil {
		return nil, err
	}
	return r.Open(bytes.NewReader(file))
}

// Open reads a view, binary or armored. If none of the identities opens it, the
// error is [ErrNotRecipient]. It must have a trusted signature, the grant's name,
// and one of the identities among its recipients; otherwise the error is
// credstore.ErrAuthentication. An older view is as good as the latest.
func (r Reader) Open(file io.Reader) (*View, error) {
	text, err := r.decrypt(file)
	if err != nil {
		return nil, err
	}
	defer clear(text)
	d, err := view.Decode(text)
	if errors.Is(err, view.ErrNewer) {
		return nil, fmt.Errorf("the view was %w: upgrade", credstore.ErrNewerFormat)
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
		return refuse(`no trusted key has signed it. If the owner has rekeyed, get the new signer from them ` +
			`("alknet key signer"), and trust it in place of the old one`)
	}
	if d.Grant != r.Grant {
		return refuse("it is that of grant %q", d.Grant)
	}
	if !slices.ContainsFunc(r.Identities, listed) {
		return refuse("it was made for other readers, and sealed again to this one")
	}
	return nil
}

// decrypt returns the text, for the caller to clear.
func (r Reader) decrypt(file io.Reader) ([]byte, error) {
	if len(r.Identities) == 0 {
		return nil, ErrNotRecipient
	}
	// Reading it all first tells a failure to read from damage, and gives the text's size.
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

// unarmor lets white space be anywhere, since editors and CI settings change it,
// and age authenticates the rest.
func unarmor(text []byte) ([]byte, error) {
	body, whole := bytes.CutSuffix(bytes.TrimSpace(text)[len(armor.Header):], []byte(armor.Footer))
	if !whole {
		return nil, io.ErrUnexpectedEOF
	}
	return base64.StdEncoding.Strict().AppendDecode(nil, bytes.Join(bytes.Fields(body), nil))
}

func readText(plain io.Reader, limit int) ([]byte, error) {
	text := make([]byte, limit+1)
	for n := 0; n < len(text); {
		count, err := plain.Read(text[n:])
		n += count
		if err == io.EOF { // age wraps EOF for a file that is cut short.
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
