package vaultcmd

import (
	"cmp"
	"context"
	"errors"

	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore"
)

type sweepJSON struct {
	Fingerprint string           `json:"fingerprint"`
	KeyVersion  uint32           `json:"keyVersion"`
	DryRun      bool             `json:"dryRun"`
	Moved       int              `json:"moved"`
	Remaining   int              `json:"remaining"`
	Failures    []output.Failure `json:"failures"`

	EarlierMoved     int `json:"earlierMoved"`
	EarlierRemaining int `json:"earlierRemaining"`
}

func newSweepJSON(r credstore.SweepReport, dryRun bool) sweepJSON {
	return sweepJSON{r.Fingerprint, r.KeyVersion, dryRun, r.Moved, r.Remaining, output.Failures(r.Failures), r.EarlierMoved, r.EarlierRemaining}
}

// reportSweep prints result if the sweep ran to its end, and returns its error.
func (a family) reportSweep(result any, report credstore.SweepReport, err error) error {
	if err != nil && !errors.Is(err, credstore.ErrIncomplete) {
		return err
	}
	output.SayFailures(report.Failures)
	return cmp.Or(err, a.Done(result, "Moved %s to phrase %s, key version v%d; %d left behind.",
		countValues(report.Moved, report.EarlierMoved), report.Fingerprint, report.KeyVersion, report.Remaining+report.EarlierRemaining))
}

type verifyJSON struct {
	OK           bool             `json:"ok"`
	Records      int              `json:"records"`
	AuditEntries int              `json:"auditEntries"`
	Failures     []output.Failure `json:"failures"`
	Earlier      int              `json:"earlier"`
}

func newVerifyJSON(r credstore.VerifyReport) verifyJSON {
	return verifyJSON{len(r.Failures) == 0, r.Records, r.AuditEntries, output.Failures(r.Failures), r.Earlier}
}

// countValues returns "2 records", or "2 records and 1 earlier value".
func countValues(records, earlier int) string {
	if earlier == 0 {
		return output.Plural(records, "record")
	}
	return output.Plural(records, "record") + " and " + output.Plural(earlier, "earlier value")
}

func (a family) grants(ctx context.Context) ([]credstore.Grant, error) {
	store, err := a.Store(ctx)
	if err != nil {
		return nil, err
	}
	return store.Grants(ctx)
}
