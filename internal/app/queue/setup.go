package queue

import (
	"context"
	"log/slog"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
)

// dropLeftovers removes what is left of a queue whose table river_job has been dropped.
// DROP TABLE leaves River's type and function behind, and its migrations would trip on them.
const dropLeftovers = `
	DROP TABLE IF EXISTS job_parcels, river_leader, river_queue, river_notification, river_migration;
	DROP FUNCTION IF EXISTS river_job_state_in_bitmask;
	DROP TYPE IF EXISTS river_job_state`

const createPayloadTable = `
	CREATE TABLE job_parcels (
		job    BIGINT NOT NULL REFERENCES river_job ON DELETE CASCADE,
		output BOOLEAN NOT NULL,
		part   INTEGER NOT NULL,
		data   BYTEA NOT NULL,
		PRIMARY KEY (job, output, part))`

// setUp makes the queue's tables, or brings them up to date, one process at a time.
func (q *Queue) setUp(ctx context.Context) error {
	config := &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler), Schema: q.riverSchema()}
	migrator, err := rivermigrate.New(riverpgxv5.New(q.pool), config)
	if err != nil {
		return err
	}
	lock, err := q.holdLock(ctx, setUpLock, q.database.Schema)
	if err != nil {
		return err
	}
	defer lock.Rollback() //nolint:errcheck // it frees the lock even if it fails
	defer q.warnIfSlow(ctx)()

	if err := q.execIfMissing(ctx, "river_job", dropLeftovers); err != nil {
		return err
	}
	if _, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
		return err
	}
	return q.execIfMissing(ctx, "job_parcels", createPayloadTable)
}

func (q *Queue) execIfMissing(ctx context.Context, table, statements string) error {
	return q.transact(ctx, func(tx pgx.Tx) error {
		var missing bool
		err := tx.QueryRow(ctx, "SELECT to_regclass($1) IS NULL", table).Scan(&missing)
		if err == nil && missing {
			_, err = tx.Exec(ctx, statements)
		}
		return err
	})
}
