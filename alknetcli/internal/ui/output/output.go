// Package output prints results on standard output, and messages on standard error.
package output

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/secret"
)

// Say writes a message for a person, on stderr.
func Say(format string, args ...any) {
	_, _ = fmt.Fprintln(os.Stderr, terminal.Escape(withhold(fmt.Sprintf(format, args...))))
}

// Warn says that a result may not be the one that was meant.
func Warn(message string) { Say("alknet: warning: %s", message) }

// Plural returns "1 record" or "2 records".
func Plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Printer writes a command's result as its flags ask.
type Printer struct {
	JSON bool
	Out  string
	// CheckOverwrite, unless it is nil, lets Out replace a file that it accepts.
	CheckOverwrite func(path string) error

	begun bool // an object is open on standard output
}

// WithJSON gives cmd the flag --json.
func (p *Printer) WithJSON(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&p.JSON, "json", false, "print the result as JSON")
	return cmd
}

// WithOut gives cmd the flag --out.
func (p *Printer) WithOut(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringVarP(&p.Out, "out", "o", "", "write to a new, private `FILE` instead of standard output")
	return cmd
}

// Write sends data to --out or stdout.
func (p *Printer) Write(data []byte) error {
	return p.Stream(func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Stream is [Printer.Write] for data that comes in parts. A file appears only whole.
func (p *Printer) Stream(write func(io.Writer) error) error {
	if p.Out == "" || p.Out == "-" {
		return write(os.Stdout)
	}
	return p.writeFile(write)
}

// WriteLine adds a line end, and clears line in case it is a secret.
func (p *Printer) WriteLine(line []byte) error {
	whole := slices.Concat(line, []byte("\n"))
	defer clear(whole)
	clear(line)
	return p.Write(whole)
}

// WriteValue writes the exact bytes. Only a terminal gets a line end added.
func (p *Printer) WriteValue(value secret.Bytes) error {
	return value.Expose(func(b []byte) error {
		err := p.Write(b)
		if err == nil && p.Out == "" && terminal.Is(os.Stdout) && !slices.Equal(b[max(len(b)-1, 0):], []byte("\n")) {
			err = p.Write([]byte("\n"))
		}
		return err
	})
}

// Exposed is a secret that the person has asked to see.
type Exposed struct{ secret secret.Bytes }

// Expose lets a secret be printed as JSON.
func Expose(s secret.Bytes) Exposed { return Exposed{s} }

// MarshalText returns the secret.
func (e Exposed) MarshalText() ([]byte, error) { return e.secret.ExposeCopy() }

// IsZero lets omitzero leave an empty secret out.
func (e Exposed) IsZero() bool { return e.secret.Len() == 0 }

// WriteSecretLine writes a secret and a line end.
func (p *Printer) WriteSecretLine(s secret.Bytes) error {
	line, err := s.ExposeCopy()
	if err != nil {
		return err
	}
	return p.WriteLine(line)
}

// WriteJSON takes whatever encoding/json does.
func (p *Printer) WriteJSON(result any) error {
	text, err := json.Marshal(result)
	if err != nil {
		return err
	}
	if p.begun {
		text[0] = ','
		p.begun = false
	}
	if p.Out == "" && terminal.Is(os.Stdout) {
		defer clear(text)
		return p.WriteLine(terminal.EscapeJSON(text))
	}
	return p.WriteLine(text)
}

// Report prints a command's findings on stdout: result with --json, or else lines.
func (p *Printer) Report(result any, lines ...string) error {
	if p.JSON {
		return p.WriteJSON(result)
	}
	if len(lines) == 0 {
		return nil
	}
	return p.WriteLine([]byte(strings.Join(lines, "\n")))
}

// Done ends a command that has no findings: result with --json, or else a message.
func (p *Printer) Done(result any, format string, args ...any) error {
	if p.JSON {
		return p.WriteJSON(result)
	}
	Say(format, args...)
	return nil
}

// Failure is a credstore.Failure in JSON.
type Failure struct {
	Name  string `json:"name,omitempty"`
	Error string `json:"error"`
}

// Failures returns a list that is never null.
func Failures(failures []*credstore.Failure) []Failure {
	list := make([]Failure, len(failures))
	for i, f := range failures {
		list[i] = Failure{f.Name, f.Err.Error()}
	}
	return list
}

// SayFailures names them all, unless the command's error is about to name the only one.
func SayFailures(failures []*credstore.Failure) {
	for i := 0; i < len(failures) && len(failures) > 1; i++ {
		Say("%v", failures[i])
	}
}
