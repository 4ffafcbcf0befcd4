package slip10

import (
	"sync"
	"testing"
	"time"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
)

// A Wipe that ran beside the first signature could miss the copy that this makes.
func TestWhatIsComputedOnDemandIsReachedOnlyUnderTheLock(t *testing.T) {
	key, err := Derive(secret.Take(make([]byte, 16)), hdpath.Path{})
	if err != nil {
		t.Fatal(err)
	}
	calls := map[string]func(){
		"Sign":      func() { _, _ = key.Sign(nil, nil, nil) },
		"PublicKey": func() { _, _ = key.PublicKey() },
		"Wipe":      key.Wipe,
	}
	var wg sync.WaitGroup
	returned := make(chan string, len(calls))
	key.mu.Lock()
	for name, call := range calls {
		wg.Go(func() {
			call()
			returned <- name
		})
	}
	select {
	case name := <-returned:
		t.Errorf("%s did not wait", name)
	case <-time.After(50 * time.Millisecond):
	}
	key.mu.Unlock()
	wg.Wait()
}
