package bench

import (
	"bufio"
	"context"
	"database/sql"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/gridledger/gridledger/internal/testing/pgtest"
)

// BenchmarkWorkers times one worker against two. Each is held to one core, to stand for a machine of its own.
func BenchmarkWorkers(b *testing.B) {
	const days = 8
	gridledger := build(b)
	market := b.TempDir()
	var dates []string
	for n := range days {
		dates = append(dates, nthDay(n+1))
	}
	redate(b, books(b, workFolder(b), "tenth"), market, dates...)
	for workers := 1; workers <= 2; workers++ {
		b.Run(fmt.Sprint(workers), func(b *testing.B) {
			location := pgtest.URL(b)
			for range workers {
				startWorker(b, gridledger, location)
			}
			busy := watchServer(b, location)
			b.ReportMetric(gridledger.run(b, "settle", market, "--queue", "--ledger", location).seconds, "settle-s")
			working, serial := busy()
			b.ReportMetric(working/days, "server-s/day")
			b.ReportMetric(serial/days, "serial-s/day")
			b.ReportMetric(gridledger.run(b, "verify", "--replay", "--queue", "--ledger", location).seconds, "replay-s")
			b.ReportMetric(0, "ns/op")
		})
	}
}

func startWorker(b *testing.B, gridledger program, location string) {
	worker := gridledger.command(b, "worker", "--ledger", location)
	worker.Env = append(os.Environ(), "GOMAXPROCS=1")
	stderr, err := worker.StderrPipe()
	must(b, err)
	must(b, worker.Start())
	b.Cleanup(func() { _ = worker.Wait() }) // it is killed as the benchmark ends
	_, err = bufio.NewReader(stderr).ReadString('\n')
	must(b, err)
}

// watchServer samples the server until stop, which returns the seconds that its processes worked, and that the log was
// locked.
func watchServer(b *testing.B, location string) (stop func() (working, serial float64)) {
	db, err := sql.Open("pgx", location)
	must(b, err)
	ctx, cancel := context.WithCancel(b.Context())
	var working, serial float64
	stopped := make(chan error)
	go func() {
		var err error
		for last := time.Now(); err == nil && ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
			var active, locked float64
			err = db.QueryRow(`SELECT
				(SELECT COUNT(*) FROM pg_stat_activity WHERE state = 'active' AND pid <> pg_backend_pid()
					AND COALESCE(wait_event_type, '') NOT IN ('Client', 'Lock')),
				(SELECT COUNT(*) FROM pg_locks WHERE locktype = 'advisory' AND granted
					AND classid = 'log'::regclass AND objid = hashtext('log')::oid)`).Scan(&active, &locked)
			elapsed := time.Since(last).Seconds()
			working += active * elapsed
			serial += locked * elapsed
			last = time.Now()
		}
		stopped <- err
	}()
	return func() (float64, float64) {
		cancel()
		must(b, <-stopped)
		must(b, db.Close())
		return working, serial
	}
}
