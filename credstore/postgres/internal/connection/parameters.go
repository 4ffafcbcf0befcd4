package connection

import (
	"fmt"

	"github.com/jackc/pgx/v5/pgtype"
)

// MaxRequest is the most data that callers may put in one request. The server cannot
// tell a slow sender from a frozen one, so a whole request must arrive within the time
// for which the server bears silence.
const MaxRequest = 512 << 10

// oneWrite is a number of bytes that a socket accepts in a single write. A process
// cannot be stopped halfway through sending a request of that size.
const oneWrite = 4 << 10

// binary is the format of all parameters and results.
var binary = []int16{pgtype.BinaryFormatCode}

// parameters are the encoded arguments of a query. Their types are sent with them,
// which saves the round trip of asking the server what types it expects.
type parameters struct {
	types  []uint32
	values [][]byte
	size   int
}

func encode(m *pgtype.Map, args []any) (p parameters, err error) {
	for _, arg := range args {
		kind, known := m.TypeForValue(arg)
		if !known {
			return p, fmt.Errorf("a value of type %T cannot be sent to PostgreSQL", arg)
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
