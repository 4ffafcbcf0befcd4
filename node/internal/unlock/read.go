package unlock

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

// ReadFile returns the phrase in a file, still locked. For "-" at a keyboard it prompts.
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
		return nil, Errorf("there is no phrase file: %w", err)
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

// IsMissing reports whether there is no such file. A secret in a path's place may be too long for one.
func IsMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENAMETOOLONG)
}

func (k *Keys) readCommand(ctx context.Context, command string) (*Phrase, error) {
	cmd := shellCommand(ctx, command)
	holdsSecret := secretlike.Surely(command)
	if !holdsSecret { // a shell quotes what it cannot find
		cmd.Stderr = os.Stderr
	}
	if k.Keyboard {
		cmd.Stdin = os.Stdin // for its own prompts; piped input is not its to take
	}
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, Errorf("the phrase command did not start: %w", err)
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
		return nil, Errorf("the phrase command failed: a command that prints the phrase is meant, not the phrase or a key itself")
	}
	if exit, ok := errors.AsType[*exec.ExitError](err); ok { // not wrapped: a caller could take it for a program of its own
		return nil, Errorf("the phrase command failed: %s", exit.String())
	}
	if err != nil {
		return nil, Errorf("the phrase command failed: %w", err)
	}
	p, err := k.decode(content, "the phrase command's output")
	if err != nil {
		return nil, fmt.Errorf("the phrase command's output: %w", err)
	}
	p.Lasting = true
	return p, nil
}

// decode clears content, unless it is encrypted.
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
		return nil, Errorf("%w", err)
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

// ask returns a typed phrase, still locked.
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
		return nil, true, Errorf("%w", err)
	}
	return p, false, nil
}

// askFor returns the phrase with a fingerprint. One slip in 16 gives another valid phrase.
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
