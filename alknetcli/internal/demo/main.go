// Demo builds the alknet command and does its main job in a scratch folder,
// showing each step. It fails unless a program gets the same values before and
// after a rotation.
package main

import (
	"bytes"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

//go:embed sample.env
var sample string

const want = `DATABASE_URL=postgres://app:x$7KJ!y@db.example/app
API_TOKEN=tok#en with spaces
PIN=007
`

func main() {
	log.SetFlags(0)
	if strings.HasPrefix(filepath.Base(os.Args[0]), "app") {
		app()
		return
	}
	alknet := flag.String("alknet", "", "absolute `path` of a command to use instead of building one")
	flag.Parse()
	if err := demo(*alknet); err != nil {
		log.Fatal("demo: ", err)
	}
}

// app stands for the user's program. It is a copy of this one under that name.
func app() {
	for _, name := range []string{"DATABASE_URL", "API_TOKEN", "PIN"} {
		fmt.Printf("%s=%s\n", name, os.Getenv(name))
	}
}

func demo(alknet string) error {
	dir, err := os.MkdirTemp("", "alknet-demo")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if alknet == "" {
		alknet = filepath.Join(dir, executable("alknet"))
		fmt.Println("Building alknet. The first time takes a minute or two.")
		if out, err := exec.Command("go", "build", "-o", alknet, "github.com/alknet/vault/alknetcli/cmd/alknet").CombinedOutput(); err != nil {
			return fmt.Errorf("%w\n%s", err, out)
		}
	}
	if err := prepare(dir); err != nil {
		return err
	}
	fmt.Printf("\n$ cat .env\n%s", sample)
	for _, line := range []string{
		"init", "key identity", "import .env --prefix app/", "run --prefix app/ -- ./app",
		"vault rotate --to v3", "run --prefix app/ -- ./app", "status", "vault verify",
	} {
		got, err := step(dir, alknet, line)
		if err != nil {
			return err
		}
		if strings.HasPrefix(line, "run") && got != want {
			return errors.New("the program did not get the sample's values")
		}
	}
	fmt.Println("\nThe program got the same values before and after the rotation. The scratch folder is removed.")
	return nil
}

func executable(name string) string {
	if runtime.GOOS == "windows" {
		return name + ".exe"
	}
	return name
}

func prepare(dir string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	program, err := os.ReadFile(self)
	if err != nil {
		return err
	}
	return errors.Join(os.WriteFile(filepath.Join(dir, executable("app")), program, 0o700), os.WriteFile(filepath.Join(dir, ".env"), []byte(sample), 0o600))
}

// step shows and runs one command, away from the user's own vault and terminal.
func step(dir, alknet, line string) (output string, err error) {
	fmt.Println("\n$ alknet", line)
	var out bytes.Buffer
	cmd := exec.Command(alknet, strings.Fields(line)...)
	cmd.Dir, cmd.Stdout = dir, io.MultiWriter(&out, os.Stdout)
	cmd.Stderr = cmd.Stdout
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "ALKNET_") })
	cmd.Env = append(cmd.Env, "ALKNET_HOME=home")
	err = cmd.Run()
	return out.String(), err
}
