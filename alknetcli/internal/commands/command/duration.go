package command

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// Duration is a flag such as "15m", "8h" or "1d".
type Duration struct{ time.Duration }

// Type names the value in help.
func (*Duration) Type() string { return "DURATION" }

func (d *Duration) String() string {
	if d.Duration == 0 {
		return ""
	}
	return d.Duration.String()
}

// Set parses the flag.
func (d *Duration) Set(text string) error {
	days, rest, hasDays := strings.Cut(text, "d")
	if n, err := strconv.ParseFloat(days, 64); hasDays && err == nil {
		text = strconv.FormatFloat(24*n, 'f', -1, 64) + "h" + rest
	}
	length, err := time.ParseDuration(text)
	if err != nil || length <= 0 {
		return errors.New("give a time such as 90s, 30m, 8h or 1d")
	}
	d.Duration = length
	return nil
}
