package main

import (
	"context"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/internal/app/queue"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/postgres"
	"github.com/gridledger/gridledger/ledger"
)

func (a *app) workerCommand() *cobra.Command {
	var atOnce int
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Do the days that clear, settle and verify queue with --queue",
		Long: `Worker takes jobs, a day each, from the PostgreSQL database that holds the ledger.
It needs no files. Run as many as you like, on any machines.

An interrupt lets it finish the days in hand. If it is killed, another worker takes
them over, and each is still posted just once.`,
		Example: `  gridledger worker --ledger postgres://settler@db.example/market
  gridledger settle year --queue --resettle "new meter data" --ledger postgres://settler@db.example/market`,
		Args: exactArgs(),
		RunE: a.action(func(ctx context.Context, _ []string) error {
			if atOnce < 1 || atOnce > 100 {
				return usageErrorf("--jobs is from 1 to 100")
			}
			limitHeapGrowth()
			return a.withQueue(ctx, ledger.Create, func(l *ledger.Ledger, q *queue.Queue) error {
				ctx, stopTrapping := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
				defer stopTrapping()
				context.AfterFunc(ctx, stopTrapping) // so that a second interrupt ends it at once
				ready := func() { a.console.print("Working for " + l.String()) }
				return q.Work(ctx, atOnce, a.logJobs(workflow.Handler(l)), ready, a.console.Warn)
			})
		}),
	}
	cmd.Flags().IntVar(&atOnce, "jobs", 1, "the `number` of days to work on at once; each may use every core")
	return cmd
}

// logJobs wraps a handler so that it reports each job as it ends.
func (a *app) logJobs(handle queue.Handler) queue.Handler {
	var mu sync.Mutex
	return func(ctx context.Context, job queue.Job) ([]byte, error) {
		began := time.Now()
		output, err := handle(ctx, job)
		mu.Lock()
		defer mu.Unlock()
		if err != nil {
			a.console.print(job.Task + " " + job.Day + " failed: " + err.Error())
		} else {
			a.say("%s %s done in %s", job.Task, job.Day, time.Since(began).Round(time.Millisecond))
		}
		return output, err
	}
}

func queueFlag(cmd *cobra.Command, queued *bool) {
	cmd.Flags().BoolVar(queued, "queue", false, "have workers do it, a day each, through a PostgreSQL ledger")
}

// withQueue opens a PostgreSQL ledger and its queue of jobs for the length of a call.
func (a *app) withQueue(ctx context.Context, access ledger.Access, do func(*ledger.Ledger, *queue.Queue) error) error {
	if !postgres.IsLocation(a.ledgerLocation()) {
		return usageErrorf("workers meet in PostgreSQL: give --ledger a postgres:// URL")
	}
	return a.withLedger(ctx, access, func(l *ledger.Ledger) error {
		q, err := queue.Open(ctx, a.ledgerLocation())
		if err != nil {
			return err
		}
		defer q.Close()
		return do(l, q)
	})
}
