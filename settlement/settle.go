package settlement

import (
	"cmp"
	"runtime"
	"sync"

	"github.com/gridledger/gridledger/clearing/market"
)

// Settle settles the intervals of m.Results that start on a day, and that day's
// adjustments. The market must be as package market reads it: valid and sorted.
// If data is missing, the error is a market.Faults.
func Settle(m *market.Market, on market.Day) (*Settlement, error) {
	return Stream(m, on, func(*Interval) {})
}

// Stream is Settle for a day with too many lines to hold in memory. It passes each interval to take, in order.
// If take sets an interval's Lines to nil, their memory is reused for a later interval.
// If Stream returns an error, the caller must discard whatever take was given.
func Stream(m *market.Market, on market.Day, take func(*Interval)) (*Settlement, error) {
	d := newDaySettler(m, on)
	d.checkReadingsHaveIntervals()

	settled := &Settlement{Day: on, Sheet: Sheet{Lines: adjustmentLines(m, on)}}
	var balanceErr error
	for pending := range d.settleConcurrently() {
		s := <-pending
		d.merge(s.findings)
		if s.Day() != on {
			continue
		}

		interval := s.Interval
		take(&interval)
		if interval.Lines == nil {
			d.lineBuffers.Put(new(s.Lines[:0]))
		}
		s.Sheet = Sheet{} // later stages keep s for its positions, and must not keep its lines too
		settled.Intervals = append(settled.Intervals, interval)
		balanceErr = cmp.Or(balanceErr, s.balanceErr)
	}

	// Missing data can itself put an interval out of balance, so the faults come first.
	if err := cmp.Or(d.faultsErr(), balanceErr); err != nil {
		return nil, err
	}
	settled.Warnings = d.warningTexts()
	return settled, nil
}

// maxQueuedIntervals limits how far settlement runs ahead of its reader, and so how many lines are in memory.
const maxQueuedIntervals = 8

// settleConcurrently settles each interval in a goroutine of its own. It returns a queue, in the intervals' order, of
// channels that each deliver one interval when it is done.
func (d *daySettler) settleConcurrently() <-chan chan *intervalSettler {
	queue := make(chan chan *intervalSettler, min(runtime.GOMAXPROCS(0), maxQueuedIntervals))
	go func() {
		defer close(queue)
		for i := range d.Results {
			result := &d.Results[i]
			if !d.overlaps(result) {
				continue
			}

			// Later stages build on the positions of a DA or HA interval, so those are found here, in order.
			// Nothing builds on an RT interval, so its own goroutine finds them.
			settler := sync.OnceValue(func() *intervalSettler { return newIntervalSettler(d, result) })
			if result.Stage != market.RealTime {
				d.addForward(settler())
			}

			pending := make(chan *intervalSettler, 1)
			queue <- pending
			go func() {
				s := settler()
				if s.Day() == d.date {
					s.balanceErr = s.settle()
				}
				pending <- s
			}()
		}
	}()
	return queue
}

// adjustmentLines returns a line for each of the day's adjustments. Its amount is as given, and is outside every pool.
func adjustmentLines(m *market.Market, on market.Day) []Line {
	var lines []Line
	for _, a := range m.Adjustments {
		if a.Day != on || a.Amount.IsZero() {
			continue
		}
		lines = append(lines, Line{
			Participant: a.Participant,
			Resource:    a.Reference,
			Charge:      Adjustment,
			Amount:      a.Amount,
			Reason:      a.Reason,
		})
	}
	return lines
}
