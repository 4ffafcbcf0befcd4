package postgres

import (
	"errors"
	"strings"
	"testing"
)

// A later version of pgx may have errors that this package does not know.
func TestAnUnknownComplaintIsNotQuoted(t *testing.T) {
	err := explain(errors.New("something new about hunter2"))
	if !errors.Is(err, ErrInvalidURL) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}
