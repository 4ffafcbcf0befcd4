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
	"github.com/alknet/vault/node/internal/notes"
	"github.com/alknet/vault/node/internal/unlock"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// Activate makes the next phrase outlast a crash, shows it if the user may lack
// it, and only then lets the store depend on it. It fails with
// credstore.ErrKeyChange if another rekey has got there first.
//
// The result's File is empty if the phrase stays where the user keeps it.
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
		// Without this note, the next rekey is only more careful.
		_ = r.node.writeNotes(notes.ActivatedAlone(phrase.Fingerprint, r.status.ID))
	}
	err = r.store.ReplacePhrase(ctx, r.active.Fingerprint, r.next.Vault)
	if errors.Is(err, credstore.ErrKeyChange) {
		return Phrase{}, fmt.Errorf("another rekey came first, so phrase %s was not activated, and opens nothing: %w", phrase.Fingerprint, err)
	}
	if err != nil {
		return Phrase{}, fmt.Errorf("phrase %s is not known to be active; keep it, and run this again: %w", phrase.Fingerprint, err)
	}
	after := r.status.State
	after.Phrases = append(slices.Clone(after.Phrases), credstore.Phrase{Fingerprint: phrase.Fingerprint})
	r.node.noteStore(after)
	return phrase, nil
}

// requireWritable fails before a phrase is made for a store that cannot take it, such
// as a replica. Activating the active version takes the lock and changes nothing.
func (r *Rekey) requireWritable(ctx context.Context) error {
	if r.step != RekeyStart {
		return nil
	}
	err := r.store.ActivateVersion(ctx, r.status.KeyVersion)
	if errors.Is(err, credstore.ErrKeyChange) || errors.Is(err, credstore.ErrWrongPhrase) {
		return nil // Another change of keys came first, which activation deals with.
	}
	return err
}

// saveAndShow makes the next phrase if there is none. Its note has later runs show
// it again until one finishes, since each may have overwritten the last one's output.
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

// makeDurable is for a phrase that the user supplied.
func (r *Rekey) makeDurable(ctx context.Context) (Phrase, error) {
	given, err := r.node.keys.Given(ctx)
	if err != nil {
		return Phrase{}, err
	}
	// Someone who keeps the old phrase elsewhere keeps the new one there too.
	if !r.node.keys.IsSaved(r.active) && !r.node.keys.IsSaved(r.next) {
		for _, p := range append([]*unlock.Phrase{r.next}, given...) {
			if p.Fingerprint == r.next.Fingerprint && p.Lasting {
				return Phrase{Fingerprint: p.Fingerprint, Words: p.Text}, syncPhrase(p)
			}
		}
	}
	return r.node.save(r.next, r.protection())
}

func syncPhrase(p *unlock.Phrase) error {
	if p.Path == "" {
		return nil
	}
	return safefile.Sync(p.Path)
}

// protection protects the next phrase at least as the old one was.
func (r *Rekey) protection() protection {
	if r.active.Path != "" && r.active.Lasting {
		return r.node.protectLike(r.node.keys.Password, r.active, r.next)
	}
	return r.node.protectLike(func() (secret.Bytes, error) {
		password, err := r.node.keys.OfferPassword()
		if err == nil && password.Len() == 0 {
			err = usagef(`the old phrase is kept off this disk, so the new one is not saved on it unprotected: ` +
				`make one with "alknet phrase new", keep it as you keep the old one, and pass both by --phrase-command; ` +
				`or pass --unlock-password-file`)
		}
		return password, err
	}, r.active, r.next)
}

// Sweep moves the records to the active phrase. If yet another rekey has replaced
// this one's meanwhile, it moves them to that, and fails with credstore.ErrKeyChange.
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

// Finish records that the user has the phrase and the outcome. Until then, a
// rekey in this home resumes this one. It needs no secret, and may follow Close.
func (r *Rekey) Finish() error {
	if r.next == nil {
		return nil
	}
	return r.node.finishRun(r.next.Fingerprint, r.status.ID)
}

// KeyChange is a public key before and after a rekey, as "alknet key" prints it.
type KeyChange struct {
	Name string `json:"name"`
	Old  string `json:"old"`
	New  string `json:"new"`
}

// KeyChanges returns the identity, SSH host key and Ethereum address under both
// phrases. It returns none before Activate has made the phrase, or if a resumed
// rekey no longer has the old one.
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
