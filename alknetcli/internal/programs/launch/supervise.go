package launch

import (
	"cmp"
	"os"
	"os/exec"
	"os/signal"
	"syscall"

	"github.com/alknet/vault/alknetcli/internal/programs/child"
	"github.com/alknet/vault/alknetcli/internal/programs/privatefile"
	"github.com/alknet/vault/credstore"
)

// supervise runs cmd as a child, and stays to look after its output and files.
func (p Program) supervise(cmd *exec.Cmd) error {
	if !p.Redact {
		return p.runWithFiles(cmd)
	}
	// A reader that leaves is for the program to meet, and must not end this process.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	values, err := p.valuesToMask()
	if err != nil {
		return err
	}
	defer wipe(values)
	finish, err := filterOutput(cmd, values, p.Warn)
	if err != nil {
		return err
	}
	runErr := p.runWithFiles(cmd)
	outputErr := finish()
	return cmp.Or(outputErr, runErr)
}

func (p Program) runWithFiles(cmd *exec.Cmd) error {
	if len(p.Files) == 0 {
		return runChild(cmd)
	}
	folder, err := privatefile.NewFolder()
	if err != nil {
		return err
	}
	defer folder.Close(p.Warn)
	for _, file := range p.Files {
		path, err := folder.Write(file.Name, file.Value)
		if err != nil {
			return &credstore.Failure{Name: file.Name, Err: err}
		}
		cmd.Env = append(cmd.Env, file.Name+"="+path) // the last of a name counts
	}
	return runChild(cmd)
}

func runChild(cmd *exec.Cmd) error {
	cmd.SysProcAttr = dieWithParent()
	err := child.Replace(cmd)
	if err != nil && cmd.Process == nil {
		return cannotStart(cmd, err)
	}
	return err
}
