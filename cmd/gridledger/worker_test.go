package main

import (
	"bufio"
	"bytes"
	"database/sql"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gridledger/gridledger/internal/testing/pgtest"
)

// startWorker returns a real worker process once it is taking jobs. It has an empty folder, and so no files.
func startWorker(t testing.TB, location string) *exec.Cmd {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "gridledger", "worker", "--ledger", location)
	cmd.Dir = t.TempDir()
	stderr, err := cmd.StderrPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // it is killed as the test ends
	if said, _ := bufio.NewReader(stderr).ReadString('\n'); !strings.HasPrefix(said, "Working for") {
		t.Fatalf("the worker said %q", said)
	}
	return cmd
}

func connect(t *testing.T, location string) *sql.DB {
	t.Helper()
	db, err := sql.Open("pgx", location)
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	return db
}

// inBackground runs a command in this process, and gives a function that waits for its end.
func inBackground(args ...string) (wait func() (status int, output string)) {
	var output bytes.Buffer
	status := make(chan int)
	go func() { status <- execute(args, &output, &output) }()
	return func() (int, string) {
		ended := <-status
		return ended, output.String()
	}
}

// blockRuns stalls every run at its last row, with its lines written, until release is called.
func blockRuns(t *testing.T, db *sql.DB) (release func()) {
	t.Helper()
	holder, err := db.BeginTx(t.Context(), nil)
	check(t, err)
	_, err = holder.ExecContext(t.Context(), "LOCK TABLE runs IN EXCLUSIVE MODE")
	check(t, err)
	return func() { check(t, holder.Rollback()) }
}

func TestAKilledWorkersDayIsPostedOnceByAnother(t *testing.T) {
	t.Parallel()
	tr := newTrial(t)
	location := pgtest.URL(t)
	doomed := startWorker(t, location)
	db := connect(t, location)
	release := blockRuns(t, db)
	wait := inBackground("settle", tr.market, "--queue", "--ledger", location)
	await(t, holds(t, db, aRunIsStalled))
	check(t, doomed.Process.Kill())
	release()
	startWorker(t, location)
	startWorker(t, location)

	if status, output := wait(); status != 0 || strings.Count(output, "Posted") != faultDays {
		t.Fatalf("exit status %d: %s", status, output)
	}
	runs := records(t, gridledger(t, "report", "runs", "--format=csv", "--ledger", location))
	if days := tr.wholeDays(t, location); days != faultDays || len(runs) != faultDays {
		t.Errorf("%d days are there in %d runs, want %d", days, len(runs), faultDays)
	}
	if got := gridledger(t, "report", "statement", "--format=csv", "--ledger", location); got != tr.statement {
		t.Error("the statements are not those from one process")
	}
	again := gridledger(t, "settle", tr.market, "--queue", "--ledger", location)
	if strings.Count(again, "Nothing to post") != faultDays {
		t.Errorf("the same data again gave: %s", again)
	}
}

func TestAWorkerAndItsCommandOutlastARestartOfTheServer(t *testing.T) {
	t.Parallel()
	tr := newTrial(t)
	server := pgtest.New(t)
	location := server.Database(t)
	startWorker(t, location)
	db := connect(t, location)
	blockRuns(t, db) // until the crash
	wait := inBackground("settle", tr.market, "--queue", "--ledger", location)
	await(t, holds(t, db, aRunIsStalled))
	await(t, holds(t, db, fmt.Sprintf("SELECT COUNT(*) = %d FROM river_job", faultDays)))
	check(t, server.Crash())
	time.Sleep(time.Second)
	check(t, server.Start())

	status, output := wait()
	if status != 0 || strings.Count(output, "Posted") != faultDays || !strings.Contains(output, "lost the database") {
		t.Fatalf("exit status %d: %s", status, output)
	}
	if days := tr.wholeDays(t, location); days != faultDays {
		t.Errorf("%d days are there", days)
	}
}

func TestAWorkerForAnotherSchemaIsNotWaitedForInSilence(t *testing.T) {
	t.Parallel()
	database := pgtest.URL(t)
	startWorker(t, database+"&search_path=north")
	settle := exec.CommandContext(t.Context(), "gridledger", "settle", root+"/examples/cases/wu-2",
		"--queue", "--ledger", database+"&search_path=south")
	stderr, err := settle.StderrPipe()
	check(t, err)
	check(t, settle.Start())
	defer time.AfterFunc(time.Minute, func() { _ = settle.Process.Kill() }).Stop()
	if said, _ := bufio.NewReader(stderr).ReadString('\n'); !strings.Contains(said, "no worker is running") {
		t.Fatalf("settle said %q", said)
	}
	startWorker(t, database+"&search_path=south")
	check(t, settle.Wait())
}

func TestAWorkerDoesNotClearADayThatTheResultsLack(t *testing.T) {
	t.Parallel()
	location := pgtest.URL(t)
	cleared := t.TempDir()
	market := filepath.Join(t.TempDir(), "market")
	check(t, os.CopyFS(market, os.DirFS(root+"/examples/cases/wu-2")))
	gridledger(t, "clear", market, "--out", cleared)
	for name, text := range map[string]string{
		"intervals.csv":   readFile(t, market, "intervals.csv") + "DA,2026-07-16T14:00:00Z,60\n",
		"adjustments.csv": "reference,day,participant,amount,reason\nA,2026-07-16,Alder,250,a fee\n",
	} {
		check(t, os.WriteFile(filepath.Join(market, name), []byte(text), 0o666))
	}
	startWorker(t, location)
	gridledger(t, "settle", market, "--cleared", cleared, "--queue", "--ledger", location)
	again := gridledger(t, "settle", market, "--cleared", cleared, "--ledger", location)
	if strings.Count(again, "Nothing to post") != 2 {
		t.Errorf("one process would have posted other data: %s", again)
	}
}

func TestADayThatKillsEveryWorkerIsGivenUp(t *testing.T) {
	t.Parallel()
	location := pgtest.URL(t)
	worker := startWorker(t, location)
	db := connect(t, location)
	defer blockRuns(t, db)()
	wait := inBackground("settle", root+"/examples/cases/wu-2", "--queue", "--ledger", location)
	for attempt := range 3 {
		const isRunning = "SELECT COUNT(*) > 0 FROM river_job WHERE state = 'running' AND attempt = %d"
		await(t, holds(t, db, fmt.Sprintf(isRunning, attempt+1)))
		check(t, worker.Process.Kill())
		worker = startWorker(t, location)
	}
	if status, output := wait(); status != exitFailed || !strings.Contains(output, "its worker died (attempt 3 of 3)") {
		t.Errorf("exit status %d: %s", status, output)
	}
}

func TestADayWithBadDataFailsOnceAndAlone(t *testing.T) {
	t.Parallel()
	tr := newTrial(t)
	location := pgtest.URL(t)
	prices := readFile(t, tr.market, "prices.csv")
	spoiled := strings.Replace(prices, "DA,2026-07-02T05:00:00Z,60,a,energy,20,20,0,0\n", "", 1)
	check(t, os.WriteFile(filepath.Join(tr.market, "prices.csv"), []byte(spoiled), 0o666))
	startWorker(t, location)

	status, output := inBackground("settle", tr.market, "--queue", "--ledger", location)()
	for _, want := range []string{"could not do 1 of 5 days", "2026-07-02: ", "no energy price at a"} {
		if status != exitBadInput || !strings.Contains(output, want) {
			t.Errorf("want %q, got exit status %d: %s", want, status, output)
		}
	}
	const triedOnce = "SELECT COUNT(*) = 1 AND MAX(attempt) = 1 AND bool_and(state = 'cancelled') FROM river_job"
	await(t, holds(t, connect(t, location), triedOnce))
	if days := tr.wholeDays(t, location); days != faultDays-1 {
		t.Errorf("%d days are there", days)
	}
	check(t, os.WriteFile(filepath.Join(tr.market, "prices.csv"), []byte(prices), 0o666))
	tr.finish(t, location)
}

func TestWorkersClearAndReplayAsOneProcessDoes(t *testing.T) {
	t.Parallel()
	location := pgtest.URL(t)
	alone := t.TempDir()
	shared := t.TempDir()
	market := filepath.Join(t.TempDir(), "market")
	check(t, os.CopyFS(market, os.DirFS(root+"/examples/cases/wu-2")))
	intervals := "stage,start,minutes\nDA,2026-07-01T10:00,60\nDA,2026-07-02T10:00,60\nDA,2026-07-03T10:00,60\n"
	check(t, os.WriteFile(filepath.Join(market, "intervals.csv"), []byte(intervals), 0o666))
	worker := startWorker(t, location)

	gridledger(t, "clear", market, "--out", alone)
	gridledger(t, "clear", market, "--out", shared, "--queue", "--ledger", location)
	files, err := os.ReadDir(alone)
	check(t, err)
	for _, file := range files {
		if readFile(t, alone, file.Name()) != readFile(t, shared, file.Name()) {
			t.Errorf("the workers' %s differs", file.Name())
		}
	}

	gridledger(t, "settle", market, "--queue", "--ledger", location)
	if again := gridledger(t, "settle", market, "--ledger", location); strings.Count(again, "Nothing to post") != 3 {
		t.Errorf("one process would have posted other data: %s", again)
	}
	gridledger(t, "close", "--period=2026-07", "--ledger", location)
	got := gridledger(t, "verify", "--replay", "--queue", "--ledger", location)
	want := gridledger(t, "verify", "--replay", "--ledger", location)
	if got != want {
		t.Errorf("with workers:\n%s\nalone:\n%s", got, want)
	}
	gridledger(t, "ledger", "copy", filepath.Join(t.TempDir(), "copy.db"), "--ledger", location)

	pgtest.Exec(t, location,
		"ALTER TABLE lines DISABLE TRIGGER USER; UPDATE lines SET price = '1' WHERE period = '2026-07-02'")
	status, output := inBackground("verify", "--replay", "--queue", "--ledger", location)()
	if status != exitFailed || !strings.Contains(output, "2026-07-02") {
		t.Errorf("a changed line gave exit status %d: %s", status, output)
	}
	check(t, worker.Process.Signal(os.Interrupt))
	check(t, worker.Wait())
}

func TestTheDocumentedRoleIsEnoughForAWorker(t *testing.T) {
	t.Parallel()
	owner := pgtest.New(t).Database(t) // roles belong to a whole server
	first := startWorker(t, owner)
	check(t, first.Process.Signal(os.Interrupt))
	check(t, first.Wait())
	sqlBlock := regexp.MustCompile("(?s)```sql\n(.*?)```")
	for _, block := range sqlBlock.FindAllStringSubmatch(readFile(t, root, "docs/reference/ledger.md"), -1) {
		pgtest.Exec(t, owner, strings.ReplaceAll(block[1], "LOGIN", "LOGIN PASSWORD '"+pgtest.Password+"'"))
	}
	settler := strings.Replace(owner, "clerk:", "settler:", 1)
	startWorker(t, settler)
	said := gridledger(t, "settle", root+"/examples/cases/wu-2", "--queue", "--ledger", settler)
	if !strings.Contains(said, "Posted 2026-07-15") {
		t.Errorf("settle said: %s", said)
	}
}

func TestAWorkerTellsAnAbsentTableFromAnEmptyOne(t *testing.T) {
	t.Parallel()
	location := pgtest.URL(t)
	market := filepath.Join(t.TempDir(), "market")
	check(t, os.CopyFS(market, os.DirFS(root+"/examples/cases/wu-2")))
	gridledger(t, "settle", market, "--ledger", location)
	check(t, os.Remove(filepath.Join(market, "ftrs.csv")))
	startWorker(t, location)

	wait := inBackground("settle", market, "--queue", "--resettle", "a slip", "--ledger", location)
	if status, output := wait(); status != exitBadInput || !strings.Contains(output, "ftrs") {
		t.Errorf("got status %d, want the missing rights refused:\n%s", status, output)
	}
}
