package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/alknet/vault/vectors"
)

// The program lies outside the checkout, and imports no module of ours but node.
func TestAProgramOpensTheCommandsHome(t *testing.T) {
	slow(t)
	t.Parallel()
	n, code := newNode(t), blocks(t, "docs/recipes.md", "go")[0]
	if strings.Count(code, "github.com/alknet") != 1 {
		t.Fatal("the program imports more than node")
	}
	n.env = []string{"ALKNET_UNLOCK_PASSWORD_FILE=" + n.write("password", "correct horse\n")}
	n.restored().ok("API_TOKEN=example-token\n", "import", "-", "--prefix", "app/")
	if saved := must(os.ReadFile(n.path("home/phrases/" + vectors.Keys()[0].Fingerprint)))(t); !strings.HasPrefix(string(saved), "age-encryption.org") {
		t.Fatal("the phrase is not protected")
	}
	program := n.build(n.dir, n.write("main.go", code), "GOWORK="+must(filepath.Abs(checkout+"go.work"))(t))
	n.equal(n.tool("", program), "example-token\n"+n.ok("", "password", "example.com", "--phrase-file", n.write("phrase", vectors.Keys()[0].Phrase)))
}
