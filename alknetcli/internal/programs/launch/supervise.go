package launch

import (
	"cmp"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/alknet/vault/alknetcli/internal/programs/privatefile"
	"github.com/alknet/vault/credstore"
)

// ExitError is a program that ran and failed. It has said why itself.
type ExitError struct{ state *os.ProcessState }

func (e ExitError) Error() string { return e.state.String() }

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
	finish, err := filterOutput(cmd, values)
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
	defer func() {
		err := folder.Close()
		if err != nil {
			p.Warn(err.Error()) // the exit status stays the program's
		}
	}()
	for _, file := range p.Files {
		path, err := folder.Write(file.Name, file.Value)
		if err != nil {
			return &credstore.Failure{Name: file.Name, Err: err}
		}
		cmd.Env = append(cmd.Env, file.Name+"="+path) // the last of a name counts
	}
	return runChild(cmd)
}

// runChild passes on signals until the program ends.
func runChild(cmd *exec.Cmd) error {
	signals := make(chan os.Signal, 16)
	signal.Notify(signals, relayed()...)
	defer signal.Stop(signals)

	// Linux ties the child to the thread that starts it.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	cmd.SysProcAttr = dieWithParent()
	err := cmd.Start()
	if err != nil {
		return cannotStart(cmd, err)
	}

	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()
	for {
		select {
		case sig := <-signals:
			relay(cmd.Process, sig)
		case err := <-ended:
			if err != nil && cmd.ProcessState != nil {
				return ExitError{cmd.ProcessState}
			}
			return err
		}
	}
}
