package pgtest

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"
)

// rerouted returns a URL's server, and the URL with another address in its place.
func rerouted(t testing.TB, location, address string) (server url.URL, other string) {
	t.Helper()
	parsed, err := url.Parse(location)
	if err != nil {
		t.Fatal(err)
	}
	server = *parsed
	parsed.Host = address
	return server, parsed.String()
}

// Bouncer starts PgBouncer in front of a database, and returns the URL that goes through it.
// It pools by transaction, and hands out its connections in turn, so that no session's state survives by luck.
func Bouncer(t testing.TB, location string) string {
	t.Helper()
	debian, _ := exec.LookPath("/usr/sbin/pgbouncer")
	bouncer := cmp.Or(debian, findProgram("pgbouncer"))
	if bouncer == "" {
		Missing(t, "PgBouncer (apt-get install pgbouncer)")
	}
	port, err := freePort()
	if err != nil {
		t.Fatal(err)
	}
	address := fmt.Sprintf("127.0.0.1:%d", port)
	server, pooled := rerouted(t, location, address)

	config := filepath.Join(t.TempDir(), "pgbouncer.ini")
	text := fmt.Sprintf(`[databases]
* = host=127.0.0.1 port=%s user=clerk password=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = any
pool_mode = transaction
server_round_robin = 1
`, server.Port(), Password, port)
	if err := os.WriteFile(config, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(bouncer, config)
	if os.Geteuid() == 0 {
		cmd = exec.Command(bouncer, "--user=nobody", config)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // it reports the kill
	})
	Await(t, "PgBouncer to start", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return pooled
}

// Await polls until a condition holds, and stops the test if it does not within a minute.
func Await(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// A Link is a network between clients and a server, which a test can break.
type Link struct {
	URL string

	untilCut atomic.Int64 // requests
	frozen   atomic.Bool
	thaw     chan struct{}
}

// NewLink returns a working link to a database.
func NewLink(t testing.TB, location string) *Link {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	server, linked := rerouted(t, location, listener.Addr().String())
	l := &Link{URL: linked, thaw: make(chan struct{})}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go l.serve(client, server.Host)
		}
	}()
	return l
}

// CutAt drops the connection that carries the nth request from now.
func (l *Link) CutAt(n int) { l.untilCut.Store(int64(n)) }

// WasCut reports whether the request chosen by CutAt has come.
func (l *Link) WasCut() bool { return l.untilCut.Load() <= 0 }

// Freeze keeps the connections open but passes nothing on until thaw is called, as if the clients had been stopped.
// A link can be frozen once.
func (l *Link) Freeze() (thaw func()) {
	l.frozen.Store(true)
	return func() { close(l.thaw) }
}

func (l *Link) serve(client net.Conn, address string) {
	defer client.Close()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer server.Close()
	ended := make(chan struct{}, 2)
	go l.forward(client, server, ended, func() bool { return l.untilCut.Add(-1) == 0 })
	go l.forward(server, client, ended, func() bool { return false })
	<-ended
}

// forward copies from one connection to the other, until either fails or cut reports true for what was read.
func (l *Link) forward(from, to net.Conn, ended chan<- struct{}, cut func() bool) {
	defer func() { ended <- struct{}{} }()
	buffer := make([]byte, 1<<16)
	for {
		n, err := from.Read(buffer)
		if l.frozen.Load() {
			<-l.thaw
		}
		if err != nil || cut() {
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}
