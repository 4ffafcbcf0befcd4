package envedit

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

// Person is who edited the text.
type Person interface {
	// Warn is told of lines that were probably meant otherwise.
	Warn(message string)
	// AllowEmptying returns an error unless all of so many values are to go.
	AllowEmptying(count int) error
}

// Save stores the differences between text and [Edit.Text], as one change or not at
// all. After credstore.ErrChanged it can be called again, and then keeps the other
// writer's changes, but for the names that text changes too.
func (e *Edit) Save(ctx context.Context, text secret.Bytes, person Person) (credstore.EditReport, error) {
	var edited values
	err := text.Expose(func(b []byte) (err error) {
		edited, err = e.parse(b, person.Warn)
		return err
	})
	if err != nil {
		return credstore.EditReport{}, err
	}
	defer edited.wipe()
	wanted, err := e.merge(edited)
	if err != nil {
		return credstore.EditReport{}, err
	}
	// An empty file is also what a crashed editor or a full disk leaves.
	if len(edited) == 0 && len(e.shown.editable) > 0 {
		if err := person.AllowEmptying(len(e.shown.editable)); err != nil {
			return credstore.EditReport{}, err
		}
	}
	report, err := e.store.Edit(ctx, e.latest.editable.list(), wanted.list())
	if errors.Is(err, credstore.ErrChanged) {
		return report, e.catchUp(ctx, err)
	}
	return report, err
}

// merge returns the latest values with the person's changes. It copies none.
func (e *Edit) merge(edited values) (values, error) {
	wanted := maps.Clone(e.latest.editable)
	for _, name := range e.shown.editable.differences(edited) {
		if slices.Contains(e.latest.others, name) {
			return nil, input.Errorf(`%q has a value that a .env file cannot hold, so only "alknet set" and "alknet rm" change it`, name)
		}
		value, stays := edited[name]
		if stays {
			wanted[name] = value
		} else {
			delete(wanted, name)
		}
	}
	return wanted, nil
}

// catchUp reads the values again. Its error names all that another writer changed,
// since the next Save may replace those.
func (e *Edit) catchUp(ctx context.Context, conflict error) error {
	now, err := e.read(ctx)
	if err != nil {
		return errors.Join(conflict, err)
	}
	changed := e.latest.editable.differences(now.editable)
	e.latest = now
	if len(changed) == 0 {
		return conflict
	}
	return fmt.Errorf("another writer %w %q meanwhile", credstore.ErrChanged, changed)
}
