package aesgcm

import (
	"database/sql/driver"
	"fmt"
)

// Value returns the envelope's JSON as a string, for a text or JSON column. It
// makes Envelope a [driver.Valuer].
func (e Envelope) Value() (driver.Value, error) {
	text, err := e.MarshalJSON()
	if err != nil {
		return nil, err
	}
	return string(text), nil
}

// Scan reads what [Envelope.Value] stored, and makes *Envelope an sql.Scanner. NULL
// is an error: for a column that allows it, scan into an sql.Null[Envelope].
func (e *Envelope) Scan(src any) error {
	switch src := src.(type) {
	case string:
		return e.UnmarshalJSON([]byte(src))
	case []byte:
		return e.UnmarshalJSON(src)
	case nil:
		return fmt.Errorf("%w: the column is NULL", ErrMalformed)
	}
	return fmt.Errorf("%w: the column holds a value of type %T, and not text", ErrMalformed, src)
}
