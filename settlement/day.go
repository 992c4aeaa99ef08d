package settlement

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// Settle settles the intervals of m.Results that start on a day, and that day's
// adjustments. The market must be as package market reads it: valid and sorted.
// If data is missing, the error is a market.Faults.
func Settle(m *market.Market, on market.Day) (*Settlement, error) {
	return Stream(m, on, func(*Interval) {})
}

// Stream is Settle for a day with too many lines to hold. It shows each interval
// to take, in order. If take sets an interval's Lines to nil, their memory is used
// again. Should Stream return an error, what take has seen is not to be used.
func Stream(m *market.Market, on market.Day, take func(*Interval)) (*Settlement, error) {
	d := newDay(m, on)
	d.checkReadingsHaveIntervals()

	s := &Settlement{Day: on, Sheet: Sheet{Lines: adjustments(m, on)}}
	var bug error
	for done := range d.settleAll() {
		p := <-done
		if d.merge(p.findings); p.Day() == on {
			iv := p.Interval
			if take(&iv); iv.Lines == nil {
				d.spareLines.Put(new(p.Lines[:0]))
			}
			p.Sheet = Sheet{} // a forward interval lives on for its positions
			s.Intervals, bug = append(s.Intervals, iv), cmp.Or(bug, p.bug)
		}
	}
	if err := cmp.Or(d.faults(), bug); err != nil {
		return nil, err
	}
	s.Warnings = d.warnings()
	return s, nil
}

// settleAll settles a few intervals at a time, and sends them in order. Only the
// forward stages' positions, on which later stages build, are taken one by one.
func (d *day) settleAll() <-chan chan *period {
	queue := make(chan chan *period, min(runtime.GOMAXPROCS(0), 8))
	go func() {
		defer close(queue)
		for i := range d.Results {
			r := &d.Results[i]
			// An earlier day's interval that runs past midnight is here for its positions.
			if r.Day() > d.date || r.Day() < d.date && !r.End().After(d.start) {
				continue
			}
			open := sync.OnceValue(func() *period { return d.open(r) })
			if r.Stage != market.RealTime {
				d.forward[r.Stage] = append(d.forward[r.Stage], open())
			}
			done := make(chan *period, 1)
			queue <- done
			go func() {
				p := open()
				if p.Day() == d.date {
					p.bug = p.settle()
				}
				done <- p
			}()
		}
	}()
	return queue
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

	spareLines sync.Pool // of *[]Line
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

func (d *day) unknownResource(table string, row int, name string) market.Fault {
	return d.Fault(table, row, "resource", fmt.Sprintf("there is no resource %q", name))
}

func (d *day) inRegion(bus, region string) bool {
	return region == market.System || slices.Contains(d.regionsOf[bus], region)
}

// A period is an interval while it is being settled.
type period struct {
	*day
	Interval
	findings // its own, so that intervals can be settled side by side
	bug      error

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
	p := &period{day: d, result: r, hours: hours(r.Length)}
	p.Interval.Interval = r.Interval
	p.earlier = p.holder()
	p.prices = newPriceBook(p)
	p.takePositions()
	p.takeProcurement()
	return p
}

// holder finds the interval of the latest earlier stage that holds this one.
func (p *period) holder() *period {
	for _, stage := range []market.Stage{market.HourAhead, market.DayAhead} {
		periods := p.forward[stage]
		i := sort.Search(len(periods), func(i int) bool { return periods[i].End().After(p.Start) })
		if stage >= p.Stage || i == len(periods) || !periods[i].Start.Before(p.End()) {
			continue
		}
		if outer := periods[i]; outer.Start.After(p.Start) || outer.End().Before(p.End()) {
			p.fault(p.Fault("prices", 0, "start", fmt.Sprintf("%s lies only partly inside %s", p.result.Interval, outer.result.Interval)))
		}
		return periods[i]
	}
	return nil
}

// settle states the rules for one interval.
func (p *period) settle() error {
	if spare, ok := p.spareLines.Get().(*[]Line); ok {
		p.Lines = *spare
	}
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
