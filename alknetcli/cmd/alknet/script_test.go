package main

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/hex"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
	"github.com/alknet/vault/vectors"
)

var scripts = flag.String("scripts", "testdata", "the folder of the scripts, which may be an earlier release's")

// The scripts in testdata/store run on both backends, those in testdata/local
// on SQLite. Each starts with the vectors' phrases in a.txt and b.txt, whose
// fingerprints are $A and $B, and has these commands besides testscript's own:
//
//	alknet ARG...         runs the command, which must succeed
//	status N alknet ...   runs it, and requires exit status N
//	sql STATEMENT         changes the store behind the command's back
//	unhex FILE HEX        writes a binary file
func TestScripts(t *testing.T) {
	t.Run("local", func(t *testing.T) { runScripts(t, *scripts+"/local", func() string { return "" }) })
	t.Run("sqlite", func(t *testing.T) { runScripts(t, *scripts+"/store", func() string { return "" }) })
	t.Run("postgres", func(t *testing.T) {
		slow(t)
		postgrestest.URL(t) // it may skip
		runScripts(t, *scripts+"/store", func() string { return postgrestest.URL(t) })
	})
}

func runScripts(t *testing.T, dir string, store func() string) {
	if *release != "" && len(must(os.ReadDir(dir))(t)) == 0 {
		t.Skip("a later release, or this tree, has each of these scripts unchanged")
	}
	testscript.Run(t, testscript.Params{
		Dir:       dir,
		Condition: scriptCondition,
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", filepath.Dir(binary)+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("ALKNET_HOME", filepath.Join(env.WorkDir, "home"))
			env.Setenv("ALKNET_STORE", store())
			for name, set := range map[string]vectors.KeySet{"a": vectors.Keys()[0], "b": vectors.Keys()[3]} {
				env.Setenv(strings.ToUpper(name), set.Fingerprint)
				if err := os.WriteFile(filepath.Join(env.WorkDir, name+".txt"), []byte(set.Phrase+"\n"), 0o600); err != nil {
					return err
				}
			}
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"alknet": func(ts *testscript.TestScript, _ bool, args []string) { ts.Check(ts.Exec("alknet", args...)) },
			"status": scriptStatus,
			"sql":    scriptSQL,
			"unhex": func(ts *testscript.TestScript, _ bool, args []string) {
				content, err := hex.DecodeString(args[1])
				ts.Check(errors.Join(err, os.WriteFile(ts.MkAbs(args[0]), content, 0o600)))
			},
		},
	})
}

// scriptCondition lets a script begin with "[!slow] skip".
func scriptCondition(name string) (bool, error) {
	if name != "slow" {
		return false, fmt.Errorf("unknown condition %q", name)
	}
	return isSlowRun(), nil
}

func scriptStatus(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

func scriptSQL(ts *testscript.TestScript, _ bool, args []string) {
	driver := "pgx"
	if ts.Getenv("ALKNET_STORE") == "" {
		driver = "sqlite"
	}
	db, err := sql.Open(driver, cmp.Or(ts.Getenv("ALKNET_STORE"), ts.MkAbs("home/vault.db")))
	ts.Check(err)
	_, err = db.ExecContext(context.Background(), args[0])
	ts.Check(errors.Join(err, db.Close()))
}
