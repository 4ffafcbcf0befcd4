package keysource

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/internal/phrasetext"
	"github.com/alknet/vault/internal/secretlike"
)

// ReadFile returns the phrase in a file, with no vault or fingerprint yet. If the path is
// "-" and standard input is a keyboard, it asks the user instead.
func (k *Keys) ReadFile(path string) (*Phrase, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	p, err := k.readFile(path)
	if err == nil {
		k.owned = append(k.owned, p.Text)
	}
	return p, err
}

func (k *Keys) readFile(path string) (*Phrase, error) {
	if input.IsStdin(path) && k.Keyboard {
		return k.ask("Phrase: ")
	}
	p, err := input.FromSecret(path, func(r io.Reader) (*Phrase, error) {
		content, err := input.Read(r, input.Phrase)
		if err != nil {
			return nil, err
		}
		return k.decode(content, path)
	})
	if IsMissing(err) {
		return nil, WrongSecretf("there is no phrase file: %w", err)
	}
	if err != nil || input.IsStdin(path) {
		return p, err
	}
	p.Path = path
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		p.Lasting = true
		if info.Mode()&0o044 != 0 && runtime.GOOS != "windows" {
			k.Warn("others can read the phrase file " + path + ": run chmod 600 on it")
		}
	}
	return p, nil
}

// IsMissing reports whether an error means that there is no such file. That includes a
// name that is too long, as a secret that was given in place of a path may be.
func IsMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENAMETOOLONG)
}

// readCommand runs a shell command, and returns the phrase that it prints.
func (k *Keys) readCommand(ctx context.Context, command string) (*Phrase, error) {
	cmd := shellCommand(ctx, command)
	holdsSecret := secretlike.Surely(command)
	if !holdsSecret { // the shell would print the secret, as a command that it cannot find
		cmd.Stderr = os.Stderr
	}
	if k.Keyboard {
		cmd.Stdin = os.Stdin // The command may prompt. Piped input is meant for alknet itself.
	}
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, WrongSecretf("the phrase command did not start: %w", err)
	}
	content, errRead := input.Read(out, input.Phrase)
	defer clear(content)
	if errRead != nil {
		_ = cmd.Process.Kill()
	}
	err = cmd.Wait()
	if errRead != nil {
		return nil, input.Errorf("the phrase command's output: %w", errRead)
	}
	if err != nil && holdsSecret {
		return nil, WrongSecretf("the phrase command failed: give a command that prints the phrase, not the phrase or a key itself")
	}
	if exit, ok := errors.AsType[*exec.ExitError](err); ok { // not wrapped, or a caller could take it for the exit of a program that it ran
		return nil, WrongSecretf("the phrase command failed: %s", exit.String())
	}
	if err != nil {
		return nil, WrongSecretf("the phrase command failed: %w", err)
	}
	p, err := k.decode(content, "the phrase command's output")
	if err != nil {
		return nil, fmt.Errorf("the phrase command's output: %w", err)
	}
	p.Lasting = true
	return p, nil
}

// decode returns the phrase in a file's content, and decrypts it first if it is protected.
// It clears content, unless that is encrypted.
func (k *Keys) decode(content []byte, name string) (*Phrase, error) {
	sealed, text, err := phrasefile.Decode(content)
	if err != nil {
		return nil, err
	}
	p := &Phrase{sealed: sealed}
	if sealed != nil {
		text, err = k.decrypt(p, name)
		if err != nil {
			return nil, err
		}
	}
	defer clear(text)
	p.Text, err = phrasetext.Parse(text)
	if err != nil {
		return nil, WrongSecretf("%w", err)
	}
	return p, nil
}

func (k *Keys) decrypt(p *Phrase, name string) (text []byte, err error) {
	text, ok := k.openHeld(p.sealed)
	if ok {
		return text, nil
	}
	p.password, p.fileKey, err = k.findPassword(p.sealed, name, k.orUnlock())
	if err != nil {
		return nil, err
	}
	return p.sealed.Open(p.fileKey)
}

// ask returns a phrase that the user types, with no vault or fingerprint yet.
func (k *Keys) ask(prompt string) (p *Phrase, err error) {
	err = k.retry(func() (mistyped bool, err error) {
		p, mistyped, err = k.askOnce(prompt)
		return mistyped, err
	})
	return p, err
}

func (k *Keys) askOnce(prompt string) (p *Phrase, mistyped bool, err error) {
	answer, err := k.Ask(Question{Prompt: prompt, Pasted: true})
	if err != nil {
		return nil, isBadInput(err), err
	}
	defer answer.Wipe()
	p = new(Phrase)
	err = answer.Expose(func(text []byte) (err error) {
		p.Text, err = phrasetext.Parse(text)
		return err
	})
	if err != nil {
		return nil, true, WrongSecretf("%w", err)
	}
	return p, false, nil
}

// askFor asks the user for the phrase that has a fingerprint. A valid phrase with another
// fingerprint counts as mistyped, since up to one wrong word in 16 passes the checksum.
func (k *Keys) askFor(fingerprint string) (p *Phrase, err error) {
	err = k.retry(func() (mistyped bool, err error) {
		if p, mistyped, err = k.askOnce("Phrase " + fingerprint + ": "); err != nil {
			return mistyped, err
		}
		if p, err = k.unlock(p); err != nil || p.Fingerprint == fingerprint {
			return false, err
		}
		return true, k.wrongPhrase(fingerprint, p)
	})
	if err != nil {
		return nil, err
	}
	return p, nil
}
