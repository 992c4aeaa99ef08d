package ledger

import (
	"context"
	"fmt"
	"maps"
	"slices"
)

// An entry is one participant's part of a run.
type entry struct {
	entryKey
	postings []postingRow
	lines    []lineRow
}

// An entrySummary is all that checking needs of an entry, however many lines it has.
type entrySummary struct {
	participant string
	postings    []postingRow
	lines       int64
	linesDigest string
	byCharge    map[string]int64 // the lines' sums
}

// summarize hashes and totals an entry. eachLine calls its argument for each of the entry's lines, in order.
func summarize(key entryKey, postings []postingRow, eachLine func(func(lineRow) error) error) (entrySummary, error) {
	e := entrySummary{participant: key.Participant, postings: postings, byCharge: make(map[string]int64)}
	lines := lineTable.digester()
	err := eachLine(func(line lineRow) error {
		lines.add(line)
		e.lines++
		e.byCharge[line.Charge] += line.Amount
		return nil
	})
	e.linesDigest = lines.digest()
	return e, err
}

func (e entry) summary() entrySummary {
	summary, _ := summarize(e.entryKey, e.postings, func(add func(lineRow) error) error {
		for _, line := range e.lines {
			_ = add(line) // it never fails
		}
		return nil
	})
	return summary
}

const ofEntry = "period = $1 AND version = $2 AND participant = $3"

func summarizeEntry(ctx context.Context, q querier, key entryKey) (entrySummary, error) {
	postings, err := postingTable.all(ctx, q, ofEntry, key.Period, key.Version, key.Participant)
	if err != nil {
		return entrySummary{}, err
	}
	return summarize(key, postings, func(add func(lineRow) error) error {
		return lineTable.each(ctx, q, add, ofEntry, key.Period, key.Version, key.Participant)
	})
}

func readEntry(ctx context.Context, q querier, key entryKey) (e entry, err error) {
	e.entryKey = key
	e.postings, err = postingTable.all(ctx, q, ofEntry, key.Period, key.Version, key.Participant)
	if err != nil {
		return e, err
	}
	e.lines, err = lineTable.all(ctx, q, ofEntry, key.Period, key.Version, key.Participant)
	return e, err
}

// digest is the same for two entries exactly when their postings and lines are the same.
func (e entrySummary) digest() string { return postingTable.digestOf(e.postings) + e.linesDigest }

// checkBalanced reports an error unless the postings sum to zero, and the participant's are the sums of its lines.
func (e entrySummary) checkBalanced(m marketRow) error {
	var sum int64
	excess := maps.Clone(e.byCharge)
	for _, p := range e.postings {
		sum += p.Amount
		if p.Account == accountOf(e.participant) {
			excess[p.Charge] -= p.Amount
		}
	}
	if sum != 0 {
		return fmt.Errorf("is out of balance by %s", m.money(sum))
	}
	for _, charge := range slices.Sorted(maps.Keys(excess)) {
		if gap := excess[charge]; gap != 0 {
			return fmt.Errorf("posts %s less for %s than its lines come to", m.money(gap), charge)
		}
	}
	return nil
}
