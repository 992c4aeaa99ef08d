package postgres

import (
	"context"
	"database/sql"
	"fmt"
	"time"
)

// EndStalledCopies ends each session that holds an advisory lock of a class while another waits for it,
// and whose COPY has had no data for the idle limit. It polls until ctx ends. The class is the lock's first key, as
// SQL.
//
// No timeout of the server's covers a client that is frozen in the middle of COPY, so whoever waits must.
// It needs PostgreSQL 14 or later, and the holder's role or the right to see and signal its sessions.
func (d *Database) EndStalledCopies(ctx context.Context, db *sql.DB, class string) {
	if d.IdleLimit == 0 {
		return
	}
	ticker := time.NewTicker(d.IdleLimit / beatsPerLimit)
	defer ticker.Stop()
	timesSeen := make(map[copyState]int)
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		copies, err := blockingCopies(ctx, db, class)
		if err != nil {
			continue // the wait itself will report whatever is wrong with the server
		}
		for _, c := range copies {
			timesSeen[c]++
			if timesSeen[c] > beatsPerLimit {
				_, _ = db.ExecContext(ctx, "SELECT pg_terminate_backend($1)", c.process) // if refused, the wait goes on
			}
		}
	}
}

// A copyState is how far one COPY has got.
type copyState struct {
	process int64
	began   string
	bytes   int64
}

func blockingCopies(ctx context.Context, db *sql.DB, class string) ([]copyState, error) {
	rows, err := db.QueryContext(ctx, fmt.Sprintf(`
		SELECT DISTINCT held.pid, session.query_start::text, progress.bytes_processed
		FROM pg_locks held
		JOIN pg_locks wanted USING (locktype, database, classid, objid, objsubid)
		JOIN pg_stat_activity session ON session.pid = held.pid
		JOIN pg_stat_progress_copy progress ON progress.pid = held.pid
		WHERE locktype = 'advisory' AND classid = %s AND held.granted AND NOT wanted.granted
			AND session.datname = current_database() AND session.wait_event = 'ClientRead'`, class))
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var copies []copyState
	for rows.Next() {
		var c copyState
		if err := rows.Scan(&c.process, &c.began, &c.bytes); err != nil {
			return nil, err
		}
		copies = append(copies, c)
	}
	return copies, rows.Err()
}
