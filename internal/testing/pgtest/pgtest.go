// Package pgtest starts throwaway PostgreSQL servers for tests, from the programs that Debian's postgresql package or
// the PATH provides. Most tests need only [Main] and [URL]; proxies.go puts a pooler or a faulty network in between.
package pgtest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Password is every server's. It is easy to find, should it ever be printed.
const Password = "pw-never-shown"

// A Server is one running server, with its files in a folder of its own.
type Server struct {
	dir       string
	port      int
	databases atomic.Int64
}

var shared struct {
	sync.Once
	server *Server
	err    error
}

// Main runs a package's tests, then stops the server that they shared. Call it from TestMain.
func Main(m interface{ Run() int }) int {
	status := m.Run()
	if shared.server != nil {
		shared.server.remove()
	}
	return status
}

// URL returns a new, empty database on the shared server.
func URL(t testing.TB) string {
	t.Helper()
	requireInstalled(t)
	shared.Do(func() { shared.server, shared.err = create() })
	if shared.err != nil {
		t.Fatal(shared.err)
	}
	return shared.server.Database(t)
}

// New starts a server of its own for a test that will crash or restart it.
func New(t testing.TB) *Server {
	t.Helper()
	requireInstalled(t)
	s, err := create()
	if s != nil {
		t.Cleanup(s.remove)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// Missing skips a test that needs something which this machine does not have.
// Under continuous integration, which installs everything, it fails the test instead.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("GRIDLEDGER_TEST_ALL") != "" {
		t.Fatalf("this test needs %s", what)
	}
	t.Skipf("this test needs %s", what)
}

func requireInstalled(t testing.TB) {
	t.Helper()
	if findProgram("initdb") == "" {
		Missing(t, "PostgreSQL (apt-get install postgresql)")
	}
}

func findProgram(name string) string {
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name); len(found) > 0 {
		return found[len(found)-1]
	}
	path, _ := exec.LookPath(name)
	return path
}

func create() (s *Server, err error) {
	s = new(Server)
	s.dir, err = os.MkdirTemp("", "pgtest-")
	if err != nil {
		return nil, err
	}
	s.port, err = freePort()
	if err != nil {
		return s, err
	}
	passwordFile := filepath.Join(s.dir, "password")
	if err := errors.Join(os.Chmod(s.dir, 0o777), os.WriteFile(passwordFile, []byte(Password), 0o644)); err != nil {
		return s, err
	}
	// The collation is not byte order, as on most servers, so that the ledger cannot lean on it.
	err = s.run("initdb", "--pgdata=data", "--username=clerk", "--pwfile=password", "--auth=password", "--no-sync",
		"--encoding=UTF8", "--locale=C", "--locale-provider=icu", "--icu-locale=en", "--wal-segsize=1")
	if err != nil {
		return s, err
	}
	return s, s.Start()
}

func freePort() (int, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}

// run runs one of PostgreSQL's programs, which refuse to run as root.
func (s *Server) run(name string, args ...string) error {
	cmd := exec.Command(findProgram(name), args...)
	if os.Geteuid() == 0 {
		cmd = exec.Command("runuser", append([]string{"-u", "nobody", "--", findProgram(name)}, args...)...)
	}
	cmd.Dir = s.dir
	if output, err := cmd.CombinedOutput(); err != nil {
		log, _ := os.ReadFile(filepath.Join(s.dir, "log"))
		return fmt.Errorf("%s: %w\n%s%s", name, err, output, log)
	}
	return nil
}

// Start starts the server, again if it has crashed.
func (s *Server) Start() error {
	const settings = "-c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off -c max_connections=200"
	options := fmt.Sprintf("-p %d %s", s.port, settings)
	return s.run("pg_ctl", "start", "--pgdata=data", "--log=log", "--wait", "--options="+options)
}

// Crash ends the server at once, as a power cut would.
func (s *Server) Crash() error { return s.run("pg_ctl", "stop", "--pgdata=data", "--mode=immediate") }

func (s *Server) remove() {
	_ = s.Crash() // it may not be running
	_ = os.RemoveAll(s.dir)
}

func (s *Server) url(database string) string {
	return fmt.Sprintf("postgres://clerk:%s@127.0.0.1:%d/%s?sslmode=disable", Password, s.port, database)
}

// Database returns the URL of a new, empty database.
func (s *Server) Database(t testing.TB) string {
	t.Helper()
	name := fmt.Sprintf("test%d", s.databases.Add(1))
	Exec(t, s.url("postgres"), "CREATE DATABASE "+name+" STRATEGY FILE_COPY")
	return s.url(name)
}

// Exec runs SQL as a user's own tool would.
func Exec(t testing.TB, url, sql string) {
	t.Helper()
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, url)
	if err == nil {
		_, err = conn.Exec(ctx, sql)
		err = errors.Join(err, conn.Close(ctx))
	}
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
}
