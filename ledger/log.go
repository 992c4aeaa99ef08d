package ledger

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"golang.org/x/mod/sumdb/tlog"
)

// timeLayout is of fixed width, so that stored times sort as their text does.
const timeLayout = "2006-01-02T15:04:05.000000Z"

// A logAppender adds leaves to the log within one transaction.
type logAppender struct {
	size     int64
	previous string // the last leaf's hash; empty at the start
	added    []logRow
}

// lastLeaf returns the log's last leaf, which commits to all the others. It is zero if there is none.
func lastLeaf(ctx context.Context, q querier) (logRow, error) {
	last, err := logTable.all(ctx, q, "leaf = (SELECT MAX(leaf) FROM log)")
	if err != nil || len(last) == 0 {
		return logRow{}, err
	}
	return last[0], nil
}

func openLog(ctx context.Context, t *tx) (*logAppender, error) {
	head, err := lastLeaf(ctx, t)
	if head.Hash == "" {
		return &logAppender{}, err
	}
	return &logAppender{size: head.Leaf + 1, previous: head.Hash}, nil
}

// stamp returns the place and the salt of the next leaf.
func (a *logAppender) stamp() stamp { return stamp{Leaf: a.size, Salt: rand.Text()} }

func (a *logAppender) append(hash string) {
	a.added = append(a.added, logRow{a.size, hash})
	a.size++
	a.previous = hash
}

func (a *logAppender) flush(ctx context.Context, t *tx) error {
	added := a.added
	a.added = nil
	return logTable.insert(ctx, t, added...)
}

// writeTime returns the time of a write. It is later than every earlier write's, even if
// a clerk's clock is behind, so that the books as of any time are a prefix of the log.
func (l *Ledger) writeTime(ctx context.Context, t *tx) (time.Time, error) {
	now := l.now().UTC().Truncate(time.Microsecond)
	latest, err := queryColumn[string](ctx, t, `
		SELECT COALESCE(MAX(written), '') FROM (
			SELECT MAX(posted_at) AS written FROM runs
			UNION ALL SELECT MAX(issued_at) FROM invoices
			UNION ALL SELECT MAX(recorded_at) FROM payments) AS times`)
	if err != nil {
		return now, err
	}
	if last, err := time.Parse(timeLayout, latest[0]); err == nil && !now.After(last) {
		return last.Add(time.Microsecond), nil
	}
	return now, nil
}

// A merkleTree is the whole Merkle log, in memory: 64 bytes a leaf.
type merkleTree struct {
	size   int64
	hashes []tlog.Hash // by tlog.StoredHashIndex
}

func readTree(ctx context.Context, q querier) (*merkleTree, error) {
	t := new(merkleTree)
	err := logTable.each(ctx, q, func(row logRow) error {
		hash, err := tlog.ParseHash(row.Hash)
		if row.Leaf != t.size || err != nil || hash.String() != row.Hash {
			return damaged("leaf %d of the log is missing or has been changed", t.size)
		}
		stored, err := tlog.StoredHashesForRecordHash(t.size, hash, t)
		t.size++
		t.hashes = append(t.hashes, stored...)
		return err
	}, "TRUE")
	return t, err
}

// ReadHashes implements tlog.HashReader.
func (t *merkleTree) ReadHashes(indexes []int64) ([]tlog.Hash, error) {
	hashes := make([]tlog.Hash, len(indexes))
	for i, index := range indexes {
		if index >= int64(len(t.hashes)) {
			return nil, fmt.Errorf("the log has only %d leaves", t.size)
		}
		hashes[i] = t.hashes[index]
	}
	return hashes, nil
}

// leaf returns a leaf's hash, or nothing if there is no such leaf.
func (t *merkleTree) leaf(n int64) string {
	if n < 0 || n >= t.size {
		return ""
	}
	return t.hashes[tlog.StoredHashIndex(0, n)].String()
}
