package settlement

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
)

// A daySettler holds what the intervals of one trading day have in common: the market, and indexes into it.
type daySettler struct {
	*market.Market
	findings
	date       market.Day
	start, end time.Time
	digits     int32 // the decimal places of the currency's minor unit

	resourceIndex map[string]int             // by name, into Resources
	regionsOf     map[string][]string        // by bus, without market.System
	hubBuses      map[string][]market.HubBus // by hub
	readings      [][]market.Reading         // indexed as Resources, each in order of time

	// forward holds the intervals so far of the forward stages, DA and HA, each in order of time.
	forward map[market.Stage][]*intervalSettler

	lineBuffers sync.Pool // of *[]Line, which the caller of Stream has given back
}

func newDaySettler(m *market.Market, on market.Day) *daySettler {
	d := &daySettler{
		Market:        m,
		date:          on,
		start:         on.Start(m.Zone),
		end:           on.Add(1).Start(m.Zone),
		digits:        m.Currency.Digits(),
		resourceIndex: make(map[string]int, len(m.Resources)),
		regionsOf:     make(map[string][]string),
		hubBuses:      make(map[string][]market.HubBus),
		readings:      make([][]market.Reading, len(m.Resources)),
		forward:       make(map[market.Stage][]*intervalSettler),
	}
	for i, r := range m.Resources {
		d.resourceIndex[r.Name] = i
	}
	for _, r := range m.Regions {
		if r.Region != market.System {
			d.regionsOf[r.Bus] = append(d.regionsOf[r.Bus], r.Region)
		}
	}
	for _, h := range m.Hubs {
		d.hubBuses[h.Hub] = append(d.hubBuses[h.Hub], h)
	}
	d.indexReadings()
	return d
}

// overlaps reports whether any of a result's interval lies in the day. One that starts on an earlier day and runs past
// midnight is settled on that day, but its positions are needed by this day's intervals inside it.
func (d *daySettler) overlaps(result *market.Result) bool {
	if result.Day() < d.date {
		return result.End().After(d.start)
	}
	return result.Day() == d.date
}

// addForward keeps a DA or HA interval, so that later stages can settle against its positions.
func (d *daySettler) addForward(s *intervalSettler) {
	d.forward[s.Stage] = append(d.forward[s.Stage], s)
}

func (d *daySettler) inRegion(bus, region string) bool {
	return region == market.System || slices.Contains(d.regionsOf[bus], region)
}

func (d *daySettler) unknownResourceFault(table string, row int, name string) market.Fault {
	return d.Fault(table, row, "resource", fmt.Sprintf("there is no resource %q", name))
}
