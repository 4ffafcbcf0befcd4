package postgres

import (
	"fmt"

	"github.com/jackc/pgx/v5/pgtype"
)

// oneWrite is a size that a socket takes at once, so that a process cannot be
// stopped halfway through sending it.
const oneWrite = 4 << 10

// binary is the format of all parameters and results.
var binary = []int16{pgtype.BinaryFormatCode}

// parameters carry their own types, which saves asking the server for them.
type parameters struct {
	types  []uint32
	values [][]byte
	size   int
}

func encode(m *pgtype.Map, args []any) (p parameters, err error) {
	for _, arg := range args {
		kind, known := m.TypeForValue(arg)
		if !known {
			return p, fmt.Errorf("postgres: a parameter of type %T", arg)
		}
		// With a nil buffer, an empty value would come back as NULL.
		value, err := m.Encode(kind.OID, pgtype.BinaryFormatCode, arg, []byte{})
		if err != nil {
			return p, err
		}
		p.types = append(p.types, kind.OID)
		p.values = append(p.values, value)
		p.size += len(value)
	}
	return p, nil
}
