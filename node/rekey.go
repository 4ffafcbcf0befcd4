package node

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/safefile"
	"github.com/alknet/vault/node/internal/keysource"
	"github.com/alknet/vault/node/internal/notes"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// Activate makes the next phrase the store's active one. Before that, it makes sure that
// the phrase is on the disk or can be had again, and it calls show if the user may not
// have the phrase. It fails with credstore.ErrKeyChange if another rekey has got there
// first.
//
// If the user keeps the phrase outside the home, it is not saved, and the result's File is
// empty.
func (r *Rekey) Activate(ctx context.Context, show Show) (phrase Phrase, err error) {
	if err := r.requireWritable(ctx); err != nil {
		return Phrase{}, err
	}
	r.node.noteStore(r.status.State)
	switch {
	case r.next == nil || r.notes.mayBeUnshown(r.next.Fingerprint):
		phrase, err = r.saveAndShow(show)
	case r.step == RekeyStart:
		phrase, err = r.makeDurable(ctx)
	default:
		phrase = Phrase{Fingerprint: r.next.Fingerprint, Words: r.next.Text}
	}
	if err != nil || r.step != RekeyStart {
		return phrase, err
	}
	if !r.notes.known.WasShared(phrase.Fingerprint) {
		// If this note cannot be written, the next rekey assumes that there are other
		// nodes, which is safe.
		_ = r.node.writeNotes(notes.ActivatedAlone(phrase.Fingerprint, r.status.ID))
	}
	err = r.store.ReplacePhrase(ctx, r.active.Fingerprint, r.next.Vault)
	if errors.Is(err, credstore.ErrKeyChange) {
		return Phrase{}, fmt.Errorf("another rekey came first, so phrase %s was not activated, and opens nothing: %w", phrase.Fingerprint, err)
	}
	if err != nil {
		return Phrase{}, fmt.Errorf("phrase %s is not known to be active, but it may be; keep it, and run this again: %w", phrase.Fingerprint, err)
	}
	after := r.status.State
	after.Phrases = append(slices.Clone(after.Phrases), credstore.Phrase{Fingerprint: phrase.Fingerprint})
	r.node.noteStore(after)
	return phrase, nil
}

// requireWritable fails if the store cannot be written, as on a replica, so that no phrase
// is made for nothing. It activates the key version that is active already, which takes
// the writers' lock and changes nothing.
func (r *Rekey) requireWritable(ctx context.Context) error {
	if r.step != RekeyStart {
		return nil
	}
	err := r.store.ActivateVersion(ctx, r.status.KeyVersion)
	if errors.Is(err, credstore.ErrKeyChange) || errors.Is(err, credstore.ErrWrongPhrase) {
		return nil // Someone has changed the keys since the plan. ReplacePhrase will fail if that matters.
	}
	return err
}

// saveAndShow saves and shows the next phrase, and first makes it if there is none. It
// notes that the run is unfinished, so that every later run shows the phrase again until
// one finishes. That is needed because a later run may overwrite the file to which this
// one's output went.
func (r *Rekey) saveAndShow(show Show) (phrase Phrase, err error) {
	if r.next == nil {
		if r.next, err = r.node.generate(r.generate); err != nil {
			return Phrase{}, err
		}
	}
	follows := r.Plan().From
	about := notes.List{notes.MadeByRekey(r.next.Fingerprint, r.status.ID, follows)}
	if r.facts.Fresh {
		about = append(about, notes.MadeFresh(r.next.Fingerprint, r.status.ID, follows))
	}
	if phrase, err = r.node.save(r.next, r.protection(), about...); err != nil {
		return Phrase{}, err
	}
	return phrase, show.call(phrase)
}

// makeDurable makes sure that a next phrase which the user supplied survives a crash.
// Usually that means saving it in the home.
func (r *Rekey) makeDurable(ctx context.Context) (Phrase, error) {
	given, err := r.node.keys.Given(ctx)
	if err != nil {
		return Phrase{}, err
	}
	// A user who keeps the old phrase outside the home can keep the new one there too,
	// provided that it comes from a file or a command. One that was typed or piped could
	// not be read again.
	if !r.node.keys.IsSaved(r.active) && !r.node.keys.IsSaved(r.next) {
		for _, p := range append([]*keysource.Phrase{r.next}, given...) {
			if p.Fingerprint == r.next.Fingerprint && p.Lasting {
				return Phrase{Fingerprint: p.Fingerprint, Words: p.Text}, syncPhrase(p)
			}
		}
	}
	return r.node.save(r.next, r.protection())
}

func syncPhrase(p *keysource.Phrase) error {
	if p.Path == "" {
		return nil
	}
	return safefile.Sync(p.Path)
}

// protection makes sure that the next phrase is saved no less safely than the old one is
// kept. It gets the old file's password. If the old phrase is in no file at all, the new
// one must have a password.
func (r *Rekey) protection() protection {
	if r.active.Path != "" && r.active.Lasting {
		return r.node.protectLike(r.node.keys.Password, r.active, r.next)
	}
	return r.node.protectLike(func() (secret.Bytes, error) {
		password, err := r.node.keys.OfferPassword()
		if err == nil && password.Len() == 0 {
			err = usagef(`the old phrase is kept off this disk, so the new one will not be saved here unprotected: ` +
				`make one with "alknet phrase new", keep it as you keep the old one, and pass both by --phrase-command; ` +
				`or pass --unlock-password-file`)
		}
		return password, err
	}, r.active, r.next)
}

// Sweep re-encrypts the store's values with the active phrase. If another rekey has
// replaced this one's phrase meanwhile, it re-encrypts them with that rekey's phrase, and
// then fails with credstore.ErrKeyChange.
func (r *Rekey) Sweep(ctx context.Context, progress credstore.Progress) (credstore.SweepReport, error) {
	if r.next == nil {
		return credstore.SweepReport{}, usagef("call Activate before Sweep")
	}
	report, err := sweep(ctx, r.store, progress)
	if err == nil && report.Fingerprint != r.next.Fingerprint {
		err = fmt.Errorf("%w: the store is under phrase %s, and not under this rekey's %s", credstore.ErrKeyChange, report.Fingerprint, r.next.Fingerprint)
	}
	return report, err
}

// Finish notes that the user has seen the phrase and the outcome. Until it is called, this
// home takes the phrase for one that the user may lack, so that a later rekey shows it again or
// says how to see it. Finish needs no secret, so it may be called after [Node.Close].
func (r *Rekey) Finish() error {
	if r.next == nil {
		return nil
	}
	return r.node.noteRekeyFinished(r.next.Fingerprint, r.status.ID)
}

// KeyChange is one public key or address before and after a rekey, as "alknet key" prints
// it.
type KeyChange struct {
	Name string `json:"name"`
	Old  string `json:"old"`
	New  string `json:"new"`
}

// KeyChanges returns the identity key, the SSH host key and the Ethereum address that the
// old phrase and the next one give. It returns none if Activate has yet to make the next
// phrase, or if this rekey resumes another and the node no longer has the old phrase.
func (r *Rekey) KeyChanges(ctx context.Context) ([]KeyChange, error) {
	from := r.Plan().From
	hasOld := r.step == RekeyStart || r.facts.IsGiven(from) || r.facts.IsSaved(from)
	if r.next == nil || !hasOld {
		return nil, nil
	}
	old, err := r.node.keys.Find(ctx, from)
	if err != nil {
		return nil, err
	}
	changes := []KeyChange{{Name: "identity"}, {Name: "ssh-host"}, {Name: "ethereum"}}
	for i, path := range []string{vaultsvc.IdentityPath, vaultsvc.SSHHostPath, vaultsvc.EthereumPath} {
		if changes[i].Old, err = publicName(old.Vault, path); err != nil {
			return nil, err
		}
		if changes[i].New, err = publicName(r.next.Vault, path); err != nil {
			return nil, err
		}
	}
	return changes, nil
}

// publicName returns the public key at a path in hex or, for Ethereum's path, the address.
func publicName(vault *vaultsvc.Vault, path string) (string, error) {
	derive := vault.DeriveEd25519
	if path == vaultsvc.EthereumPath {
		derive = vault.DeriveEthereumKey
	}
	key, err := derive(path)
	if err != nil {
		return "", err
	}
	defer key.Wipe()
	if key.Type() == vaultsvc.Ed25519 {
		return hex.EncodeToString(key.PublicKey()), nil
	}
	address, err := bip32eth.AddressOf(key.PublicKey())
	return address.String(), err
}
