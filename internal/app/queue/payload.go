package queue

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"
)

// A payloadKind says whether a payload is a job's input or its output.
type payloadKind bool

const input, output payloadKind = false, true

// payloadPartBytes is the most of a payload that one row of job_parcels holds.
const payloadPartBytes = 8 << 20

func storePayload(ctx context.Context, tx pgx.Tx, job int64, kind payloadKind, data []byte) error {
	batch := new(pgx.Batch)
	batch.Queue("DELETE FROM job_parcels WHERE job = $1 AND output = $2", job, bool(kind)) // of an earlier attempt
	for part := range slices.Chunk(data, payloadPartBytes) {
		batch.Queue("INSERT INTO job_parcels VALUES ($1, $2, $3, $4)", job, bool(kind), batch.Len(), part)
	}
	return tx.SendBatch(ctx, batch).Close()
}

func (q *Queue) loadPayload(ctx context.Context, job int64, kind payloadKind) ([]byte, error) {
	var parts [][]byte
	err := q.transact(ctx, func(tx pgx.Tx) error {
		const query = "SELECT data FROM job_parcels WHERE job = $1 AND output = $2 ORDER BY part"
		rows, err := tx.Query(ctx, query, job, bool(kind))
		if err == nil {
			parts, err = pgx.CollectRows(rows, pgx.RowTo[[]byte])
		}
		return err
	})
	return slices.Concat(parts...), err
}
