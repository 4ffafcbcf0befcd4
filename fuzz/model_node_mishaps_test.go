package fuzz_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

func (f *fleet) backup(c choice) error {
	n, file := f.open(c), c.variant%2
	defer closing(n)
	report, err := n.Backup(f.ctx, f.path("backup", file), nil)
	if errors.Is(err, fs.ErrExist) {
		f.worked["backup refused"]++
	}
	if !f.did("backup", err) {
		return nil
	}
	had, has := f.backups[file].writes, f.stores[c.store].writes
	if len(report.Failures) > 0 && len(had) > 0 || !leadsTo(had, has) {
		return fmt.Errorf("a backup with the writes %v was overwritten by one with %v", had, has)
	}
	f.backups[file] = f.stores[c.store].clone()
	return nil
}

// newBackup is backup to a file that has nothing to protect.
func (f *fleet) newBackup(c choice) error {
	f.backups[c.variant%2] = contentModel{}
	return errors.Join(os.RemoveAll(f.path("backup", c.variant%2)), f.backup(c))
}

// afterALoss is the first variant of a restore that finds the store gone.
const afterALoss = 6

func (f *fleet) restore(c choice) error {
	file := c.variant % 2
	backup, err := os.ReadFile(f.path("backup", file))
	if err != nil {
		return refusal(err, true, fs.ErrNotExist)
	}
	if c.variant >= afterALoss {
		must(0, f.lose(choice{c.home, c.store, 0}))
	}
	n, before := f.open(c), f.status(c.store)
	defer closing(n)
	if _, err = n.Restore(f.ctx, bytes.NewReader(backup), nil); !f.did("restore", err) {
		return nil
	}
	had, has := f.stores[c.store], f.backups[file].writes
	f.stores[c.store] = new(f.backups[file].clone())
	f.saw(c)
	f.replaced(c.store)
	if f.status(c.store).Checkpoint != before.Checkpoint {
		f.homes[c.home].verified[c.store] = verification{replaced: true}
	}
	if len(had.values) > 0 && !slices.Equal(had.writes, has) {
		return fmt.Errorf("a store with the writes %v was overwritten by a backup with %v", had.writes, has)
	}
	return f.restoreWasTrue(c, before)
}

func (f *fleet) replaced(store int) {
	for _, home := range f.homes {
		home.verified[store].replaced = true
		home.next[store] = preparation{}
	}
}

func (f *fleet) update(c choice) error {
	file := c.variant % 2
	backup, err := os.ReadFile(f.path("backup", file))
	if err != nil {
		return refusal(err, true, fs.ErrNotExist)
	}
	n := f.open(c)
	defer closing(n)
	report, err := n.UpdateFrom(f.ctx, bytes.NewReader(backup), credstore.UpdateOptions{})
	f.worked["update "+string(report.Backup)]++
	ours, theirs := f.stores[c.store].writes, f.backups[file].writes
	switch {
	case err != nil:
		return nil // A refusal changes nothing.
	case report.Backup != credstore.Ahead:
		return agree(leadsTo(theirs, ours), true)
	}
	f.stores[c.store] = new(f.backups[file].clone())
	f.saw(c)
	return agree(leadsTo(ours, theirs), true)
}

// copyTo makes the other store a restored copy of this one, and returns it.
func (f *fleet) copyTo(c choice) (choice, error) {
	other := choice{c.home, 1 - c.store, c.variant}
	err := errors.Join(f.newBackup(choice{c.home, c.store, 0}), f.restore(choice{c.home, other.store, afterALoss}))
	return other, err
}

// catchUp is two laptops: one writes, and the other, which may have written too, follows.
func (f *fleet) catchUp(c choice) error {
	other, err := f.copyTo(c)
	if c.variant%3 == 0 {
		err = errors.Join(err, f.set(c))
	}
	return errors.Join(err, f.set(other), f.backup(choice{c.home, other.store, 0}), f.update(choice{c.home, c.store, 0}))
}

func (f *fleet) accept(c choice) error {
	n := f.open(c)
	defer closing(n)
	if f.did("accept", n.AcceptRollback(f.ctx)) {
		f.homes[c.home].verified[c.store] = verification{}
	}
	return nil
}

// recover is a bad week: a write and its backup, then the loss of the store, the
// other backup restored, and the nightly job again.
func (f *fleet) recover(c choice) error {
	older := choice{c.home, c.store, afterALoss + 1 - c.variant%2}
	return errors.Join(f.set(c), f.backup(c), f.restore(older), f.backup(c))
}

// lose destroys a store, or a home as the end of a container does.
func (f *fleet) lose(c choice) error {
	if c.variant > 4 {
		f.homes[c.home] = newHomeModel()
		return os.RemoveAll(f.path("home", c.home))
	}
	f.stores[c.store] = new(contentModel)
	f.replaced(c.store)
	if f.acting == c.store {
		f.before = credstore.State{}
	}
	return os.RemoveAll(f.path("store", c.store))
}

// rehearse tries a prepared rekey on a restored copy, and then does it in earnest.
func (f *fleet) rehearse(c choice) error {
	err := f.prepare(choice{c.home, c.store, whole})
	copied, errCopy := f.copyTo(c)
	copied.variant = []int{whole, fresh}[c.variant%2]
	f.worked["rehearsal"]++
	return errors.Join(err, errCopy, f.rekey(copied), f.retire(copied), f.rekey(choice{c.home, c.store, whole}))
}

// damage spoils the first name's record, if there is one, until undo is called.
func (f *fleet) damage(store int) (undo func(), done bool) {
	if f.stores[store].values[nodeNames[0]] == "" {
		return nil, false
	}
	file := storeFile(f.path("store", store))
	good := file.rows("alknet_records", nodeNames[0])[0]
	file.exec("UPDATE alknet_records SET envelope = 'damaged' WHERE name = ?", nodeNames[0])
	return func() { file.put("alknet_records", good) }, true
}

// stumble is a rekey that stops at a damaged record, is finished by a rotation in
// either home once that is mended, and is followed by another.
func (f *fleet) stumble(c choice) error {
	first := choice{c.home, c.store, 0}
	if err := f.set(first); err != nil || !f.opens(c) {
		return err
	}
	undo, done := f.damage(c.store)
	if !done {
		return nil
	}
	err := f.rekey(choice{c.home, c.store, fresh + c.variant%2})
	undo()
	f.worked["stumble"]++
	helper := choice{c.variant / 2 % 2, c.store, 0}
	return errors.Join(err, f.add(helper), f.rotate(helper), f.rekey(choice{c.home, c.store, fresh + c.variant/4%2}))
}

// restoreAgain restores a backup over its own restoration, which has been damaged
// or emptied since. It may also try another store's.
func (f *fleet) restoreAgain(c choice) error {
	err := f.set(choice{c.home, c.store, 0})
	if c.variant > 5 {
		other := choice{c.home, 1 - c.store, whole}
		err = errors.Join(err, f.lose(choice{c.home, other.store, 0}), f.init(other), f.set(other), f.empty(other))
		return errors.Join(err, f.newBackup(choice{c.home, c.store, 0}), f.restore(choice{c.home, other.store, 0}))
	}
	copied, errCopy := f.copyTo(c)
	if undo, done := f.damage(copied.store); done {
		f.worked["restore again"]++
		restores := f.worked["restore"]
		err = errors.Join(err, f.restore(choice{c.home, copied.store, 0}))
		if f.worked["restore"] > restores {
			err = errors.Join(err, f.paperSuffices(copied.store))
		}
		undo()
	}
	return errors.Join(err, errCopy)
}

// losePhrase loses the old phrase in the middle of a rekey, and gives up what is under it.
func (f *fleet) losePhrase(c choice) error {
	old := f.status(c.store)
	err := errors.Join(f.rekey(choice{c.home, c.store, stopActive}), f.set(c))
	file := filepath.Join(f.path("home", c.home), "phrases", old.Fingerprint())
	if err != nil || old.Unfinished() != "" || f.state(c.store).Fingerprint() == old.Fingerprint() || os.Rename(file, file+".lost") != nil {
		return err
	}
	defer func() { must(0, os.Rename(file+".lost", file)) }() // it turns up again, too late
	n := f.open(c)
	defer closing(n)
	if _, err := n.RetireLostPhrase(f.ctx, old.Fingerprint()); err != nil {
		return err
	}
	f.worked["lost phrase"]++
	kept := nodeNames[c.variant%3]
	content := f.write(c, "purge", func(s *credstore.Store) error {
		for _, name := range nodeNames {
			destroy := s.Destroy
			if name == kept {
				destroy = s.Purge
			}
			if err := destroy(f.ctx, name); err != nil && !errors.Is(err, credstore.ErrNotFound) {
				return err
			}
		}
		return nil
	})
	if content == nil {
		return errors.New("the lost values cannot be purged")
	}
	content.values = map[string]string{kept: content.values[kept]}
	return errors.Join(failure(n.Rotate(f.ctx, node.RotateOptions{})), f.byPaper(c.store, func(s *credstore.Store) error { return failure(s.Verify(f.ctx, nil)) }))
}
