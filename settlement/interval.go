package settlement

import (
	"fmt"
	"sort"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// An intervalSettler settles one interval of one stage.
type intervalSettler struct {
	*daySettler
	Interval         // the settlement so far
	findings         // kept apart from the day's, so that intervals can be settled concurrently
	balanceErr error // what settle returned

	result *market.Result
	hours  Fraction
	prices priceIndex

	parent      *intervalSettler // the latest earlier stage's interval that contains this one; nil if there is none
	positions   []position       // after this stage, indexed as Resources
	procured    procurement      // after this stage
	hasReadings bool             // whether any resource has a meter reading

	direct directSums
}

// newIntervalSettler finds an interval's prices and quantities. It computes no money yet.
func newIntervalSettler(d *daySettler, result *market.Result) *intervalSettler {
	s := &intervalSettler{
		daySettler: d,
		Interval:   Interval{Interval: result.Interval},
		result:     result,
		hours:      hours(result.Length),
	}
	s.parent = s.parentInterval()
	s.prices = newPriceIndex(d, result, &s.findings)
	s.findPositions()
	s.findProcurement()
	return s
}

// settle writes the interval's lines. An error means that they do not balance, which is a bug in this package.
func (s *intervalSettler) settle() error {
	if buffer, ok := s.lineBuffers.Get().(*[]Line); ok {
		s.Lines = *buffer
	}

	s.settleDirectCharges()
	if s.Scope == market.WholeMarket {
		if err := s.settlePools(); err != nil {
			return err
		}
	}
	if s.Stage == market.DayAhead {
		s.settleRights()
	}
	return nil
}

// parentInterval returns the interval of the latest earlier stage that overlaps this one, or nil if there is none.
// It records a fault unless that interval contains the whole of this one.
func (s *intervalSettler) parentInterval() *intervalSettler {
	for _, stage := range []market.Stage{market.HourAhead, market.DayAhead} {
		if stage >= s.Stage { // the names DA, HA and RT sort in the stages' order
			continue
		}
		candidates := s.forward[stage]
		i := sort.Search(len(candidates), func(i int) bool { return candidates[i].End().After(s.Start) })
		if i == len(candidates) || !candidates[i].Start.Before(s.End()) {
			continue
		}

		parent := candidates[i]
		if parent.Start.After(s.Start) || parent.End().Before(s.End()) {
			cause := fmt.Sprintf("%s lies only partly inside %s", s.result.Interval, parent.result.Interval)
			s.addFault(s.Fault("prices", 0, "start", cause))
		}
		return parent
	}
	return nil
}

// amount turns an exact sum per hour into the interval's money: perHour × hours, rounded to the minor unit.
func (s *intervalSettler) amount(perHour Fraction) decimal.Decimal {
	return perHour.Mul(s.hours).Decimal(s.digits)
}

// countedAmount is amount for money that enters the interval's balance. It counts the rounding for shareRounding.
func (s *intervalSettler) countedAmount(perHour Fraction) decimal.Decimal {
	s.Roundings++
	return s.amount(perHour)
}

// addLine appends a line, unless its amount is zero.
func (s *Sheet) addLine(line Line) {
	if !line.Amount.IsZero() {
		s.Lines = append(s.Lines, line)
	}
}

// hours returns a length of time as an exact number of hours.
func hours(length time.Duration) Fraction {
	seconds := int64(length / time.Second)
	if seconds > 0 && 3600%seconds == 0 {
		return exact.Ratio(1, 3600/seconds) // in lowest terms, its products seldom need the slower math/big
	}
	return exact.Ratio(seconds, 3600)
}
