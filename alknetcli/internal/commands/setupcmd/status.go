package setupcmd

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/credstore"
)

type statusJSON struct {
	Fingerprint   string             `json:"fingerprint"`
	Store         string             `json:"store"`
	KeyVersion    uint32             `json:"keyVersion"`
	MinKeyVersion uint32             `json:"minKeyVersion"`
	Records       int                `json:"records"`
	Stale         int                `json:"stale"`
	Unfinished    string             `json:"unfinished"`
	Prepared      string             `json:"prepared,omitempty"`
	Phrases       []credstore.Phrase `json:"phrases"`
	Keys          []keyCountJSON     `json:"keys"`

	Format       int                  `json:"format"`
	Keep         int                  `json:"keep"`
	Earlier      int                  `json:"earlier"`
	EarlierStale int                  `json:"earlierStale"`
	Checkpoint   credstore.Checkpoint `json:"checkpoint"`

	UnlockedUntil time.Time `json:"unlockedUntil,omitzero"`
	Authenticated bool      `json:"authenticated"`
}

type keyCountJSON struct {
	Fingerprint string `json:"fingerprint"`
	KeyVersion  uint32 `json:"keyVersion"`
	Records     int    `json:"records"`
}

type readerStatusJSON struct {
	Grant         string `json:"grant"`
	Change        int64  `json:"change"`
	Records       int    `json:"records"`
	Authenticated bool   `json:"authenticated"`
}

func (a family) statusCommand() *cobra.Command {
	var noPhrase bool
	cmd := command.Spec{
		Use: "status", Short: "Show the store's keys, record counts and unfinished work",
		Long:    "For the reader of a grant, it opens the view and describes that.",
		Example: "alknet status\nalknet status --no-phrase --json",
		Run: func(ctx context.Context, args []string) error {
			switch {
			case noPhrase:
				return a.peekStatus(ctx)
			case a.Options().Grant.Name != "":
				return a.readerStatus(ctx)
			}
			return a.WithStore(a.status)(ctx, args)
		},
	}.Command()
	cmd.Flags().BoolVar(&noPhrase, "no-phrase", false, "for monitoring: need no secret, and so authenticate nothing")
	return a.WithJSON(cmd)
}

func (a family) status(ctx context.Context, store *credstore.Store, _ []string) error {
	s, err := store.Status(ctx)
	if err != nil {
		return err
	}
	return a.reportStatus(s, true)
}

func (a family) peekStatus(ctx context.Context) error {
	db, err := a.Node.Backend()
	if err != nil {
		return err
	}
	s, err := credstore.PeekStatus(ctx, db)
	if err != nil {
		return err
	}
	return a.reportStatus(s, false)
}

func (a family) readerStatus(ctx context.Context) error {
	view, err := a.Node.View(ctx)
	if err != nil {
		return err
	}
	defer view.Wipe()
	result := readerStatusJSON{a.Options().Grant.Name, view.Change(), len(view.List("")), true}
	return a.Report(result, "Grant        "+result.Grant, fmt.Sprint("Change       ", result.Change), fmt.Sprint("Records      ", result.Records))
}

func (a family) reportStatus(s credstore.Status, authenticated bool) error {
	db, err := a.Node.Backend()
	if err != nil {
		return err
	}
	result := statusJSON{
		Fingerprint: s.Fingerprint(), Store: db.String(), KeyVersion: s.KeyVersion, MinKeyVersion: s.MinKeyVersion,
		Records: s.Records, Stale: s.Stale, Phrases: s.Phrases, Keys: []keyCountJSON{}, Prepared: a.Node.Prepared(s.State),
		Format: s.Format, Keep: s.Keep, Earlier: s.Earlier, EarlierStale: s.EarlierStale, Checkpoint: s.Checkpoint,
		Unfinished:    map[credstore.Change]string{credstore.NewVersion: "rotate", credstore.NewPhrase: "rekey"}[s.Unfinished()],
		Authenticated: authenticated,
	}
	if authenticated { // only then is it known whether the unlock opens the phrase
		result.UnlockedUntil = a.Node.UnlockedUntil().UTC()
	}
	lines := []string{
		"Fingerprint  " + result.Fingerprint,
		"Store        " + result.Store,
		fmt.Sprintf("Key version  v%d (lowest accepted: v%d)", s.KeyVersion, s.MinKeyVersion),
		fmt.Sprintf("Records      %d (%d stale)", s.Records, s.Stale),
	}
	for _, key := range s.Keys {
		result.Keys = append(result.Keys, keyCountJSON(key))
		lines = append(lines, fmt.Sprintf("             %d under %s v%d", key.Records, cmp.Or(key.Fingerprint, "an unknown phrase"), key.KeyVersion))
	}
	if s.Format == 1 {
		lines = append(lines, `Format       1 (no history: see "alknet vault upgrade")`)
	} else {
		lines = append(lines, fmt.Sprintf("Earlier      %d (%d stale; up to %d for each name)", s.Earlier, s.EarlierStale, s.Keep))
	}
	lines = append(lines, "Checkpoint   "+s.Checkpoint.String())
	for _, phrase := range s.Phrases[:len(s.Phrases)-1] {
		if !phrase.Retired {
			lines = append(lines, "Old phrase   "+phrase.Fingerprint+" (not yet retired)")
		}
	}
	if result.Prepared != "" {
		lines = append(lines, "Prepared     "+result.Prepared+` (run "alknet vault rekey" once every node has it)`)
	}
	if result.Unfinished != "" {
		lines = append(lines, fmt.Sprintf(`Unfinished   run "alknet vault %s"`, result.Unfinished))
	}
	if !result.UnlockedUntil.IsZero() {
		lines = append(lines, "Unlocked     until "+localTime(result.UnlockedUntil))
	}
	if !authenticated {
		lines = append(lines, "Unchecked    none of this is authenticated")
	}
	return a.Report(result, lines...)
}
