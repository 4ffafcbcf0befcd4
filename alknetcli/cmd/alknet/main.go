// Alknet derives a node's keys from one BIP39 phrase, keeps its credentials
// encrypted under them, and rotates both. Run "alknet --help" for its commands.
package main

import (
	"os"

	"github.com/alknet/vault/alknetcli/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:])) }
