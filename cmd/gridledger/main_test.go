package main

import (
	"bytes"
	"encoding/csv"
	"log"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/gridledger/gridledger/internal/testing/pgtest"
)

// root is the top of the module.
const root = "../.."

// TestMain puts this very program on the PATH as gridledger, for the tests that need real processes.
func TestMain(m *testing.M) { testscript.Main(withPostgres{m}, map[string]func(){"gridledger": main}) }

type withPostgres struct{ m *testing.M }

func (w withPostgres) Run() int {
	// Commands trade speed for memory unless GOGC is set, and here that would slow every test in this process.
	if err := os.Setenv("GOGC", "400"); err != nil {
		log.Fatal(err)
	}
	debug.SetGCPercent(400)
	return pgtest.Main(w.m)
}

// ledgers gives a new place for a ledger on each engine.
var ledgers = map[string]func(testing.TB) string{
	"sqlite":   func(t testing.TB) string { return filepath.Join(t.TempDir(), "ledger.db") },
	"postgres": pgtest.URL,
}

func onEachEngine(t *testing.T, test func(t *testing.T, location string)) {
	t.Helper()
	for engine, place := range ledgers {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			test(t, place(t))
		})
	}
}

// gridledger runs a command in this process, and returns its output if it succeeds.
func gridledger(t testing.TB, args ...string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if status := execute(args, &stdout, &stderr); status != 0 {
		t.Fatalf("gridledger %s: exit status %d\n%s", strings.Join(args, " "), status, &stderr)
	}
	return stdout.String()
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A record is a row of CSV, by column.
type record map[string]string

func records(t testing.TB, text string) []record {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	check(t, err)
	var all []record
	for _, row := range rows[1:] {
		r := make(record)
		for i, column := range rows[0] {
			r[column] = row[i]
		}
		all = append(all, r)
	}
	return all
}

func readFile(t testing.TB, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(data)
}

// The scripts get the examples in $EXAMPLES. In those under engines, $GRIDLEDGER_LEDGER is on each engine in turn.
func TestScripts(t *testing.T) {
	t.Parallel()
	examples, err := filepath.Abs(root + "/examples")
	check(t, err)
	run := func(t *testing.T, dir string, place func(testing.TB) string) {
		testscript.Run(t, testscript.Params{
			Dir: dir,
			Cmds: map[string]func(*testscript.TestScript, bool, []string){
				"status": exitStatus, "replace": replaceInFile,
				"copydir": func(ts *testscript.TestScript, _ bool, args []string) {
					ts.Check(os.CopyFS(ts.MkAbs(args[1]), os.DirFS(ts.MkAbs(args[0]))))
				},
			},
			Setup: func(env *testscript.Env) error {
				env.Setenv("EXAMPLES", examples)
				env.Setenv("HOME", env.WorkDir)
				if place != nil {
					env.Setenv("GRIDLEDGER_LEDGER", place(t))
				}
				return nil
			},
		})
	}
	run(t, "testdata/script", nil)
	for engine, place := range ledgers {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			place(t) // to skip here, if the engine is missing
			run(t, "testdata/script/engines", place)
		})
	}
}

// exitStatus is the script command "status N PROGRAM ARGS...", which expects that exit status and no panic.
func exitStatus(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if err == nil || err.Error() != "exit status "+args[0] || strings.Contains(ts.ReadFile("stderr"), "\ngoroutine ") {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

// replaceInFile is the script command "replace FILE OLD NEW".
func replaceInFile(ts *testscript.TestScript, _ bool, args []string) {
	before, after, found := strings.Cut(ts.ReadFile(args[0]), args[1])
	if !found {
		ts.Fatalf("%s does not hold %q", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(before+args[2]+after), 0o666))
}
