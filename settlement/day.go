package settlement

import (
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/exact"
)

// Settle settles the intervals of m.Results that start on a day, and that day's
// adjustments. The market must be as package market reads it: valid and sorted.
// If data is missing, the error is a market.Faults.
func Settle(m *market.Market, on market.Day) (*Settlement, error) {
	d := newDay(m, on)
	d.checkReadingsHaveIntervals()

	s := &Settlement{Day: on, Sheet: Sheet{Lines: adjustments(m, on)}}
	for i := range m.Results {
		r := &m.Results[i]
		if r.Day() > on || r.Day() < on && !r.End().After(d.start) {
			continue
		}
		p := d.open(r)
		if r.Day() < on {
			continue // it runs past midnight, and is here only for its positions
		}
		if err := p.settle(); err != nil {
			return nil, err
		}
		s.Intervals = append(s.Intervals, p.Interval)
	}
	if err := d.faults(); err != nil {
		return nil, err
	}
	s.Warnings = d.warnings()
	return s, nil
}

// A day holds what the intervals of one trading day have in common.
type day struct {
	*market.Market
	findings
	date       market.Day
	start, end time.Time
	digits     int32 // of the currency's minor unit

	resource  map[string]int      // index in Resources
	regionsOf map[string][]string // by bus, without System
	hubs      map[string][]market.HubBus
	readings  [][]market.Reading // by resource, in order of time

	// forward holds the DA and then the HA intervals opened so far, each in order of time.
	forward map[market.Stage][]*period
}

func newDay(m *market.Market, on market.Day) *day {
	d := &day{
		Market:    m,
		date:      on,
		start:     on.Start(m.Zone),
		end:       on.Add(1).Start(m.Zone),
		digits:    m.Currency.Digits(),
		resource:  make(map[string]int, len(m.Resources)),
		regionsOf: make(map[string][]string),
		hubs:      make(map[string][]market.HubBus),
		readings:  make([][]market.Reading, len(m.Resources)),
		forward:   make(map[market.Stage][]*period),
	}
	for i, r := range m.Resources {
		d.resource[r.Name] = i
	}
	for _, r := range m.Regions {
		if r.Region != market.System {
			d.regionsOf[r.Bus] = append(d.regionsOf[r.Bus], r.Region)
		}
	}
	for _, h := range m.Hubs {
		d.hubs[h.Hub] = append(d.hubs[h.Hub], h)
	}
	d.indexReadings()
	return d
}

// lookUp returns a resource's index, or records a fault at the row that names it.
func (d *day) lookUp(table string, row int, resource string) (int, bool) {
	i, ok := d.resource[resource]
	if !ok {
		d.fault(d.Fault(table, row, "resource", fmt.Sprintf("there is no resource %q", resource)))
	}
	return i, ok
}

func (d *day) inRegion(bus, region string) bool {
	return region == market.System || slices.Contains(d.regionsOf[bus], region)
}

// A period is an interval while it is being settled.
type period struct {
	*day
	Interval
	result *market.Result
	hours  Fraction
	prices priceBook

	earlier  *period     // the latest earlier stage's interval that holds this one; nil if none
	held     []position  // by resource, once this stage is done
	procured procurement // likewise
	metered  bool        // some resource has a reading

	unrounded sums
}

// open works out who holds what after an interval's stage.
func (d *day) open(r *market.Result) *period {
	p := &period{day: d, result: r, hours: hours(r.Length), earlier: d.holding(r.Interval)}
	p.Interval.Interval = r.Interval
	p.prices = newPriceBook(p)
	p.takePositions()
	p.takeProcurement()
	if r.Stage != market.RealTime {
		d.forward[r.Stage] = append(d.forward[r.Stage], p)
	}
	return p
}

// holding finds the interval of the latest earlier stage that holds iv.
func (d *day) holding(iv market.Interval) *period {
	for _, stage := range []market.Stage{market.HourAhead, market.DayAhead} {
		periods := d.forward[stage]
		i := sort.Search(len(periods), func(i int) bool { return periods[i].End().After(iv.Start) })
		if stage >= iv.Stage || i == len(periods) || !periods[i].Start.Before(iv.End()) {
			continue
		}
		if p := periods[i]; p.Start.After(iv.Start) || p.End().Before(iv.End()) {
			d.fault(d.Fault("prices", 0, "start", fmt.Sprintf("%s lies only partly inside %s", iv, p.result.Interval)))
		}
		return periods[i]
	}
	return nil
}

// settle states the rules for one interval.
func (p *period) settle() error {
	p.settleResources()
	if p.Scope == market.WholeMarket {
		if err := p.settlePools(); err != nil {
			return err
		}
	}
	if p.Stage == market.DayAhead {
		p.settleRights()
	}
	return nil
}

func adjustments(m *market.Market, on market.Day) []Line {
	var lines []Line
	for _, a := range m.Adjustments {
		if a.Day == on && !a.Amount.IsZero() {
			lines = append(lines, Line{Participant: a.Participant, Resource: a.Reference, Charge: Adjustment, Amount: a.Amount, Reason: a.Reason})
		}
	}
	return lines
}

func hours(length time.Duration) Fraction {
	seconds := int64(length / time.Second)
	if seconds > 0 && 3600%seconds == 0 {
		return exact.Ratio(1, 3600/seconds) // small terms keep products out of math/big
	}
	return exact.Ratio(seconds, 3600)
}
