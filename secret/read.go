package secret

import (
	"fmt"
	"io"
	"math"
)

// ReadAll reads r to its end, and fails if it has more than limit bytes. Unlike
// [io.ReadAll], it leaves no copy behind as it grows, or when it fails. A reader
// that buffers, such as a bufio.Reader, keeps a copy of its own.
func ReadAll(r io.Reader, limit int) (all Bytes, err error) {
	Do(func() { all, err = readAll(r, limit) })
	return all, err
}

func readAll(r io.Reader, limit int) (Bytes, error) {
	r = io.LimitReader(r, min(int64(limit), math.MaxInt64-1)+1)
	buf, size := make([]byte, 512), 0
	defer func() { clear(buf) }()
	for {
		n, err := r.Read(buf[size:])
		size += n
		switch {
		case size > limit:
			return Bytes{}, fmt.Errorf("the secret is longer than the limit of %d bytes", limit)
		case err == io.EOF:
			return Copy(buf[:size]), nil
		case err != nil:
			return Bytes{}, err
		case size == len(buf):
			larger := make([]byte, 2*size)
			copy(larger, buf)
			clear(buf)
			buf = larger
		}
	}
}
