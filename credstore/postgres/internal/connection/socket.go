package connection

import (
	"context"
	"crypto/tls"
	"net"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// A socket is a network connection that notes when bytes arrive, so that a slow answer
// can be told from no answer.
type socket struct {
	net.Conn
	address string      // the address that was dialled
	heard   atomic.Bool // bytes have arrived since this was last cleared
	forget  func() bool // tells the pool that it need not close this socket
}

// dialWhile returns a dial function whose sockets are all closed as soon as the
// context open is cancelled.
func dialWhile(open context.Context, dialer *net.Dialer) pgconn.DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dialer.DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		forget := context.AfterFunc(open, func() { _ = conn.Close() })
		return &socket{Conn: conn, address: address, forget: forget}, nil
	}
}

func (s *socket) Read(p []byte) (int, error) {
	n, err := s.Conn.Read(p)
	if n > 0 {
		s.heard.Store(true)
	}
	return n, err
}

func (s *socket) Close() error {
	s.forget()
	return s.Conn.Close()
}

func socketOf(conn *pgx.Conn) *socket {
	outer := conn.PgConn().Conn()
	if secured, ok := outer.(*tls.Conn); ok {
		return secured.NetConn().(*socket)
	}
	return outer.(*socket)
}

// dropIfBroken closes the socket of a connection that has failed. Left alone, pgx
// would wait up to 15 s for the server to close it, and the server might keep the
// writers' lock for that long.
func dropIfBroken(conn *pgx.Conn) {
	if conn.IsClosed() {
		_ = socketOf(conn).Close()
	}
}
