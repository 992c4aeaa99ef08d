// Package markettest makes small random markets for property tests.
//
// Sizes and prices come from short lists of round numbers, so that ties and
// limits met exactly are common. Every market can be cleared, because each bus
// has a dear generator and a cheap export that can balance it alone.
//
// Start with [Tables]. shared.go finds the outside data that some tests use.
package markettest

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/gridledger/gridledger/clearing/market"
)

// Day is the trading day of every market.
const Day market.Day = "2026-07-15"

// Backstop begins the names of the resources that keep a market feasible.
const Backstop = "backstop"

// Tables returns the CSV tables of the market for a seed. It has DA intervals
// and rights, and often HA and RT intervals and meter readings.
func Tables(seed uint64) fstest.MapFS {
	g := &generator{random: rand.New(rand.NewPCG(seed, 0)), tables: map[string][]string{}}
	g.addSettings()
	g.addNetwork()
	g.addRegions()
	g.addResources()
	g.addConstraints()
	g.addRequirements()
	g.addRights()

	files := fstest.MapFS{}
	for name, rows := range g.tables {
		files[name+".csv"] = &fstest.MapFile{Data: []byte(headers[name] + "\n" + strings.Join(rows, "\n") + "\n")}
	}
	return files
}

// Read reads a market from its tables, and fails the test if it cannot.
func Read(tb testing.TB, tables fstest.MapFS) *market.Market {
	tb.Helper()
	m, err := market.ReadFS(tables)
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

// Shuffled returns the same tables with their rows in another order.
func Shuffled(tables fstest.MapFS, seed uint64) fstest.MapFS {
	random := rand.New(rand.NewPCG(seed, 1))
	shuffled := fstest.MapFS{}
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		lines := slices.Collect(bytes.Lines(tables[name].Data))
		rows := lines[1:]
		random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		shuffled[name] = &fstest.MapFile{Data: bytes.Join(lines, nil)}
	}
	return shuffled
}

var headers = map[string]string{
	"market":       "setting,value",
	"intervals":    "stage,start,minutes",
	"buses":        "bus,reference,shunt_mw",
	"branches":     "branch,from,to,x,limit_mw,tap,shift_deg",
	"ratings":      "start,minutes,branch,limit_mw,status",
	"regions":      "region,bus",
	"hubs":         "hub,bus,weight",
	"resources":    "resource,participant,kind,bus,min_mw,max_mw,reg_ramp,op_ramp,tie,sink_bus,generator,load",
	"availability": "start,minutes,resource,min_mw,max_mw",
	"bids":         "stage,start,resource,product,mw,price",
	"requirements": "stage,region,product,mw,price,met_by",
	"constraints":  "constraint,limit_mw,factor,branch,resource",
	"ftrs":         "ftr,holder,source,sink,mw,type",
	"meters":       "start,minutes,resource,mwh",
}

// A generator builds one market. Its cells are text from the start.
type generator struct {
	random *rand.Rand
	tables map[string][]string

	hours     []string
	intervals [][2]string // stage and start
	metered   bool

	buses, branches, ties, regions []string
	generators, loads              []unit
}

type unit struct{ name, bus string }

func (g *generator) add(table string, cells ...string) {
	g.tables[table] = append(g.tables[table], strings.Join(cells, ","))
}

func (g *generator) oneIn(n int) bool { return g.random.IntN(n) == 0 }

func (g *generator) between(least, most int) int { return least + g.random.IntN(most-least+1) }

func (g *generator) pick(choices ...string) string { return choices[g.random.IntN(len(choices))] }

// amount returns one of the choices or, now and then, a ragged number from least to most.
func (g *generator) amount(least, most float64, choices ...string) string {
	if g.oneIn(4) {
		return fmt.Sprintf("%.2f", least+(most-least)*g.random.Float64())
	}
	return g.pick(choices...)
}

func (g *generator) participant() string { return g.pick("Alder", "Birch", "Cedar", "Damson", "Elm") }

func (g *generator) addSettings() {
	g.add("market", "name", "Random market")
	if g.oneIn(4) {
		g.add("market", "spin_share", g.pick("0.3", "0.5"))
	}
	lengths := map[string]int{"DA": 60}
	if g.oneIn(2) {
		lengths["HA"] = 60 / g.between(1, 2)
	}
	if !g.oneIn(4) {
		lengths["RT"] = lengths["HA"] / 3
		g.metered = !g.oneIn(3)
		if lengths["RT"] == 0 {
			lengths["RT"] = 15
		}
	}
	for hour := range g.between(1, 3) {
		start := func(minute int) string { return fmt.Sprintf("%sT%02d:%02d:00Z", Day, 10+hour, minute) }
		g.hours = append(g.hours, start(0))
		for _, stage := range slices.Sorted(maps.Keys(lengths)) {
			for minute := 0; minute < 60; minute += lengths[stage] {
				g.add("intervals", stage, start(minute), fmt.Sprint(lengths[stage]))
				g.intervals = append(g.intervals, [2]string{stage, start(minute)})
			}
		}
	}
}
