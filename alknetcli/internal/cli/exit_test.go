package cli

import (
	"fmt"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
)

// A view is too large only at a size that is slow to reach through the command.
func TestAViewThatIsTooLargeComesWithAdvice(t *testing.T) {
	set, _, err := Root().Find([]string{"set"})
	if err != nil {
		t.Fatal(err)
	}
	if got := advice(set, fmt.Errorf("grant web: %w", credstore.ErrViewTooLarge)); !strings.Contains(got, "narrow the grant") {
		t.Errorf("got %q", got)
	}
}
