// Demo builds the alknet command and does its main job in a scratch folder,
// showing each step. It fails unless a program gets the same values after a
// rotation, after a mistake is undone, and through a grant.
package main

import (
	_ "embed"
	"errors"
	"flag"
	"fmt"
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
	if err := (&shell{dir: dir, alknet: alknet}).tour(); err != nil {
		return err
	}
	fmt.Println("\nThe program got the same values each time. The scratch folder is removed.")
	return nil
}

func (s *shell) tour() error {
	const run = "run --prefix app/ -- ./app"
	s.step("init")
	s.step("key identity")
	s.step("import .env --prefix app/")
	s.expect(run)

	s.say("Change the encryption key.")
	s.step("vault rotate --to v3")
	s.expect(run)

	s.say("Undo a mistake.")
	s.step("rm app/PIN")
	s.step("revert app/PIN")
	s.expect(run)

	s.say("Let a service read app/ with a phrase of its own, and hold nothing else.")
	s.step("phrase new --out service.txt")
	recipient := s.step("--home service --phrase-file service.txt key age")
	settings := s.step("grant add web --prefix app/ --to " + recipient)
	s.env = slices.DeleteFunc(strings.Fields(settings), func(word string) bool { return !isSetting(word) })
	s.expect("--home service --phrase-file service.txt --store home/vault.db " + run)
	s.env = nil

	s.step("vault verify")
	return s.err
}

func isSetting(variable string) bool { return strings.HasPrefix(variable, "ALKNET_") }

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

// A shell shows and runs commands, away from the user's own vault and terminal.
// After a failure it does nothing more.
type shell struct {
	dir, alknet string
	env         []string
	err         error
}

func (s *shell) say(comment string) {
	if s.err == nil {
		fmt.Println("\n#", comment)
	}
}

// step returns what the command printed.
func (s *shell) step(line string) string {
	if s.err != nil {
		return ""
	}
	fmt.Println("\n$", strings.Join(slices.Concat(s.env, []string{"alknet", strings.TrimSpace(line)}), " "))
	cmd := exec.Command(s.alknet, strings.Fields(line)...)
	cmd.Dir = s.dir
	inherited := slices.DeleteFunc(os.Environ(), isSetting)
	cmd.Env = slices.Concat(inherited, s.env, []string{"ALKNET_HOME=home"})
	out, err := cmd.CombinedOutput()
	fmt.Printf("%s", out)
	s.err = err
	return string(out)
}

// expect runs a command that starts the sample program, and checks the values that it got.
func (s *shell) expect(line string) {
	if got := s.step(line); s.err == nil && got != want {
		s.err = errors.New("the program did not get the sample's values")
	}
}
