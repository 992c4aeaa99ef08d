package main

import (
	"bytes"
	"database/sql"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gridledger/gridledger/internal/testing/pgtest"
	"github.com/gridledger/gridledger/ledger"
)

const faultDays = 5

// A trial is a market of several days, and the lines that settling it must give.
type trial struct {
	market    string
	lines     map[string]string // by day
	statement string
}

func newTrial(t *testing.T) trial {
	t.Helper()
	tables := map[string][]byte{
		"resources": []byte("resource,participant,kind,bus\n"),
		"prices":    []byte("stage,start,minutes,location,product,price,energy,loss,congestion\n"),
		"awards":    []byte("stage,start,minutes,resource,product,mw\n"),
	}
	const pairs = 15
	for r := range pairs {
		tables["resources"] = fmt.Appendf(tables["resources"],
			"G%d,Seller%[1]d,generator,a\nL%[1]d,Buyer%[1]d,load,b\n", r)
	}
	for hour := range 24 * faultDays {
		when := "DA," + time.Date(2026, 7, 1, hour, 0, 0, 0, time.UTC).Format(time.RFC3339) + ",60"
		tables["prices"] = fmt.Appendf(tables["prices"],
			"%s,a,energy,20,20,0,0\n%[1]s,b,energy,%d,20,1,%d\n", when, 21+hour, hour)
		for r := range pairs {
			tables["awards"] = fmt.Appendf(tables["awards"],
				"%s,G%d,energy,%d\n%[1]s,L%[2]d,energy,%[3]d\n", when, r, 1+r+hour)
		}
	}
	tr := trial{market: t.TempDir()}
	for name, data := range tables {
		check(t, os.WriteFile(filepath.Join(tr.market, name+".csv"), data, 0o666))
	}
	undisturbed := ledgers["sqlite"](t)
	gridledger(t, "settle", tr.market, "--ledger", undisturbed)
	tr.lines = linesByDay(t, undisturbed)
	tr.statement = gridledger(t, "report", "statement", "--format=csv", "--ledger", undisturbed)
	return tr
}

// runNumber finds the one cell of a line that depends on the order in which days were posted.
var runNumber = regexp.MustCompile(`,\d+(,\d+\s*)$`)

// linesByDay verifies a ledger and returns its lines. There may be no ledger yet, or an empty one.
func linesByDay(t *testing.T, location string) map[string]string {
	t.Helper()
	var verdict bytes.Buffer
	switch status := execute([]string{"verify", "--ledger", location}, &verdict, &verdict); {
	case strings.Contains(verdict.String(), "there is no ledger") || strings.Contains(verdict.String(), ": 0 runs"):
		return nil
	case status != 0:
		t.Fatalf("verify: %s", &verdict)
	}
	days := make(map[string][]byte)
	_, body, _ := strings.Cut(gridledger(t, "report", "lines", "--format=csv", "--ledger", location), "\n")
	for line := range strings.Lines(body) {
		days[line[:10]] = append(days[line[:10]], runNumber.ReplaceAllString(line, "$1")...)
	}
	texts := make(map[string]string)
	for day, text := range days {
		texts[day] = string(text)
	}
	return texts
}

// wholeDays checks that each day is wholly there, once, or wholly absent, and returns how many are there.
func (tr trial) wholeDays(t *testing.T, location string) int {
	t.Helper()
	days := linesByDay(t, location)
	for day, lines := range days {
		if lines != tr.lines[day] {
			t.Fatalf("%s is there in part, or more than once", day)
		}
	}
	return len(days)
}

// finish checks that running the command again completes the job.
func (tr trial) finish(t *testing.T, location string) {
	t.Helper()
	gridledger(t, "settle", tr.market, "--ledger", location)
	if days := tr.wholeDays(t, location); days != faultDays {
		t.Errorf("%d days are there, want %d", days, faultDays)
	}
}

func (tr trial) start(t *testing.T, location string) (*exec.Cmd, *bytes.Buffer) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "gridledger", "settle", tr.market, "--ledger", location)
	stderr := new(bytes.Buffer)
	cmd.Stderr = stderr
	check(t, cmd.Start())
	return cmd, stderr
}

// makeEmptyLedger leaves a ledger with its schema and nothing else.
func makeEmptyLedger(t *testing.T, location string) {
	t.Helper()
	l, err := ledger.Open(t.Context(), location, ledger.Create)
	check(t, err)
	check(t, l.Close())
}

func await(t *testing.T, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("what the test waits for never came")
		}
	}
}

// holds makes a condition of a query that gives true or false.
func holds(t *testing.T, db *sql.DB, query string) func() bool {
	return func() (yes bool) {
		check(t, db.QueryRowContext(t.Context(), query).Scan(&yes))
		return yes
	}
}

const aRunIsStalled = "SELECT COUNT(*) > 0 FROM pg_stat_activity " +
	"WHERE datname = current_database() AND wait_event = 'relation'"

// startAndStall starts settling, and returns once the first day's lines are written but cannot be committed.
func (tr trial) startAndStall(t *testing.T, location string) (cmd *exec.Cmd, stderr *bytes.Buffer, release func()) {
	t.Helper()
	makeEmptyLedger(t, location)
	driver := "sqlite"
	obstacle := "SELECT COUNT(*) FROM runs" // a reader keeps a writer from committing
	if strings.HasPrefix(location, "postgres") {
		driver = "pgx"
		obstacle = "LOCK TABLE runs IN EXCLUSIVE MODE"
	}
	db, err := sql.Open(driver, location)
	check(t, err)
	holder, err := db.BeginTx(t.Context(), nil)
	check(t, err)
	_, err = holder.ExecContext(t.Context(), obstacle)
	check(t, err)

	cmd, stderr = tr.start(t, location)
	await(t, func() bool {
		if driver == "pgx" {
			return holds(t, db, aRunIsStalled)()
		}
		_, err := os.Stat(location + "-journal")
		return err == nil
	})
	return cmd, stderr, func() { // the errors are dropped, as the server may be gone
		_ = holder.Rollback()
		_ = db.Close()
	}
}

func TestAKillInMidTransactionLeavesNothing(t *testing.T) {
	t.Parallel()
	tr := newTrial(t)
	onEachEngine(t, func(t *testing.T, location string) {
		cmd, _, release := tr.startAndStall(t, location)
		check(t, cmd.Process.Kill())
		_ = cmd.Wait() // it was killed
		release()
		if days := tr.wholeDays(t, location); days != 0 {
			t.Errorf("%d days are there", days)
		}
		tr.finish(t, location)
	})
}

// Each try lives a little longer than the last, so the kills fall all along the job, from making the ledger on.
func TestAKillAtAnyMomentLeavesWholeDays(t *testing.T) {
	t.Parallel()
	tr := newTrial(t)
	onEachEngine(t, func(t *testing.T, location string) {
		var seen []int
		finished := false
		for life := 10 * time.Millisecond; !finished; life += life / 5 {
			cmd, stderr := tr.start(t, location)
			killer := time.AfterFunc(life, func() { _ = cmd.Process.Kill() }) // it may have finished
			finished = cmd.Wait() == nil
			killer.Stop()
			if cmd.ProcessState.ExitCode() > 0 {
				t.Fatalf("after a kill: %s", stderr)
			}
			seen = append(seen, tr.wholeDays(t, location))
		}
		t.Logf("days there after each kill: %v", seen)
		tr.finish(t, location)
	})
}

func TestProcessesAtOncePostEachDayOnce(t *testing.T) {
	t.Parallel()
	tr := newTrial(t)
	onEachEngine(t, func(t *testing.T, location string) {
		writers := make(map[*exec.Cmd]*bytes.Buffer)
		for range 3 {
			cmd, stderr := tr.start(t, location)
			writers[cmd] = stderr
		}
		for cmd, stderr := range writers {
			if err := cmd.Wait(); err != nil {
				t.Errorf("%v: %s", err, stderr)
			}
		}
		if days := tr.wholeDays(t, location); days != faultDays {
			t.Errorf("%d days are there", days)
		}
	})
}

func TestTheServerGoesAwayInMidRun(t *testing.T) {
	t.Parallel()
	tr := newTrial(t)
	server := pgtest.New(t)
	location := server.Database(t)
	cmd, stderr, release := tr.startAndStall(t, location)
	check(t, server.Crash())
	release()
	_ = cmd.Wait()
	if cmd.ProcessState.ExitCode() != exitFailed || strings.Contains(stderr.String(), pgtest.Password) {
		t.Errorf("exit status %d: %s", cmd.ProcessState.ExitCode(), stderr)
	}
	check(t, server.Start())
	if days := tr.wholeDays(t, location); days != 0 {
		t.Errorf("%d days are there", days)
	}
	tr.finish(t, location)
}

// smallDisk mounts a disk of its own, and returns where, with a function that changes its options.
func smallDisk(t *testing.T, size string) (dir string, remount func(options string)) {
	t.Helper()
	dir, err := os.MkdirTemp("", "small-disk-") //nolint:usetesting // PostgreSQL's user must be able to reach it
	check(t, err)
	t.Cleanup(func() { check(t, os.Remove(dir)) })
	output, err := exec.Command("mount", "-t", "tmpfs", "-o", "size="+size, "tmpfs", dir).CombinedOutput()
	if err != nil {
		t.Skipf("this test needs the right to mount a tmpfs: %s", output)
	}
	t.Cleanup(func() { check(t, exec.Command("umount", "--lazy", dir).Run()) })
	return dir, func(options string) { check(t, exec.Command("mount", "-o", "remount,"+options, dir).Run()) }
}

func TestAFullDiskLeavesWholeDays(t *testing.T) {
	t.Parallel()
	tr := newTrial(t)
	for engine, place := range map[string]func(t *testing.T, disk string) string{
		"sqlite": func(_ *testing.T, disk string) string { return filepath.Join(disk, "ledger.db") },
		"postgres": func(t *testing.T, disk string) string {
			url := pgtest.New(t).Database(t) // it will not outlive its disk
			check(t, exec.Command("chown", "nobody", disk).Run())
			pgtest.Exec(t, url, fmt.Sprintf("CREATE TABLESPACE %q LOCATION '%s'", filepath.Base(disk), disk))
			return url + "&default_tablespace=" + filepath.Base(disk)
		},
	} {
		t.Run(engine, func(t *testing.T) {
			disk, remount := smallDisk(t, map[string]string{"sqlite": "1100k", "postgres": "1800k"}[engine])
			location := place(t, disk)
			var stderr bytes.Buffer
			status := execute([]string{"settle", tr.market, "--ledger", location}, io.Discard, &stderr)
			saysFull := strings.Contains(stderr.String(), "full") || strings.Contains(stderr.String(), "No space")
			if status != exitFailed || !saysFull {
				t.Errorf("exit status %d: %s", status, &stderr)
			}
			if days := tr.wholeDays(t, location); days == 0 || days == faultDays {
				t.Errorf("%d days are there, so the disk did not fill in mid-job", days)
			}
			remount("size=64m")
			tr.finish(t, location)
		})
	}
}

func TestReadingNeedsNoWriting(t *testing.T) {
	t.Parallel()
	disk, remount := smallDisk(t, "8m")
	location := filepath.Join(disk, "ledger.db")
	out := t.TempDir()
	gridledger(t, "settle", root+"/examples/cases/wu-2", "--ledger", location)
	remount("ro")
	for _, command := range [][]string{
		{"verify", "--replay"}, {"report", "lines"}, {"invoice", "--period=2026-07", "--out", out},
		{"settle", root + "/examples/cases/wu-2", "--dry-run"}, {"ledger", "copy", filepath.Join(out, "copy.db")},
	} {
		gridledger(t, append(command, "--ledger", location)...)
	}
	status := execute([]string{"close", "--period=2026-07", "--ledger", location}, io.Discard, io.Discard)
	if status != exitFailed {
		t.Errorf("closing on a read-only disk gave exit status %d", status)
	}
}
