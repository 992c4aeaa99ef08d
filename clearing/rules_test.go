package clearing

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// tables are a market's CSV tables by name, with spaces between their rows.
// One that needs other columns than the usual starts with its header and " | ".
type tables map[string]string

var headers = tables{
	"market":    "setting,value",
	"intervals": "stage,start,minutes",
	"buses":     "bus,reference,shunt_mw",
	"branches":  "branch,from,to,x,limit_mw,shift_deg,max_angle_deg",
	"ratings":   "branch,limit_mw,status",
	"regions":   "region,bus",
	"hubs":      "hub,bus,weight",
	"ftrs":      "ftr,holder,source,sink,mw,type,security,first_day,last_day,hours",
	"resources": "resource,participant,kind,bus,min_mw,max_mw,reg_ramp,op_ramp,tie," +
		"sink_bus,generator,load,hourly_ramp,initial_mw,floor_mw",
	"availability": "resource,min_mw,max_mw,transfer_mw",
	"bids":         "resource,product,mw,price,security",
	"requirements": "region,product,mw,price,met_by",
	"constraints":  "constraint,limit_mw,factor,branch,resource",

	"contingencies": "contingency,resource,branch,met_by,generation_share,reserve_share",
}

// read makes a market of one hour. Unless resources are given, A is at bus 1, and B and L at bus 2.
func (given tables) read(t *testing.T) *market.Market {
	t.Helper()
	all := tables{
		"market": "name,Test", "intervals": "DA,2026-07-15T14:00:00Z,60",
		"resources": "A,P,generator,1 B,P,generator,2 L,P,load,2",
	}
	maps.Copy(all, given)
	if all["branches"] != "" && all["buses"] == "" {
		all["buses"] = "1 2"
	}
	files := fstest.MapFS{}
	for name, rows := range all {
		header := headers[name]
		if own, rest, ok := strings.Cut(rows, " | "); ok {
			header = own
			rows = rest
		}
		text := header + "\n"
		for row := range strings.FieldsSeq(rows) {
			text += row + strings.Repeat(",", strings.Count(header, ",")-strings.Count(row, ",")) + "\n"
		}
		files[name+".csv"] = &fstest.MapFile{Data: []byte(text)}
	}
	return markettest.Read(t, files)
}

// facts lists a result: awards as A/energy=10, prices as energy@1=20, and so on.
func facts(r market.Result) (list []string) {
	add := func(text string) { list = append(list, text) }
	for _, a := range r.Awards {
		add(fmt.Sprintf("%s/%s=%s", a.Resource, a.Product, a.MW))
	}
	for _, p := range r.Prices {
		add(fmt.Sprintf("%s@%s=%s", p.Product, p.Location, p.Price))
		if p.Congestion.Valid {
			add(fmt.Sprintf("congestion@%s=%s", p.Location, p.Congestion.Decimal))
		}
	}
	for _, p := range r.Procurement {
		add(fmt.Sprintf("%s:%s=%sx%s", p.Region, p.Product, p.MW, p.Price))
	}
	for _, s := range r.ShadowPrices {
		add(fmt.Sprintf("%s[%s/%s]=%s", s.Constraint, s.Flow, s.Limit, s.Price))
	}
	return append(list, fmt.Sprintf("binding=%d", len(r.ShadowPrices)), "losses="+r.Summary.LossesMW.String())
}

const plain = "A,energy,100,20 B,energy,100,30 "

var ruleCases = []struct {
	name   string
	tables tables
	want   string
}{
	{"equal prices share pro rata",
		tables{"bids": "A,energy,100,20 B,energy,300,20 L,energy,100"}, "A/energy=25 B/energy=75 energy@1=20"},
	{"as far as the network allows",
		tables{"bids": "A,energy,100,20 B,energy,100,20 L,energy,100", "branches": "k,1,2,0.1,10"},
		"A/energy=10 B/energy=90 binding=0"},
	{"bids share pro rata too",
		tables{
			"resources": "A,P,generator,1 L,P,load,1 M,P,load,1",
			"bids":      "A,energy,60,20 L,energy,40,50 M,energy,80,50",
		},
		"L/energy=20 M/energy=40 energy@1=50"},
	{"an offer and a bid that tie trade all they can",
		tables{"bids": "A,energy,100,20 L,energy,60,20"}, "L/energy=60 B/energy=0"},
	{"free reserve is not bought beyond need",
		tables{"bids": plain + "A,spin,30,0 B,spin,10,0 L,energy,50", "requirements": "system,spin,20"},
		"A/spin=15 B/spin=5 spin@system=0"},
	{"demand that ends on a step pays the last offer taken",
		tables{"bids": plain + "L,energy,100"}, "energy@2=20"},
	{"even if that is negative",
		tables{"bids": "A,energy,100,-10 B,energy,100,-5 L,energy,100"}, "energy@2=-10"},
	{"a requirement that ends on a step does too",
		tables{"bids": plain + "A,spin,10,2 B,spin,10,7 L,energy,50", "requirements": "system,spin,10"},
		"spin@system=2 system:spin=10x2"},
	{"islands with no load, no supply and nothing",
		tables{"buses": "1 2 3", "bids": "A,energy,100,20 L,energy,50,900"},
		"energy@1=20 energy@2=900 energy@3=0 congestion@2=0"},
	{"a zero requirement has no price",
		tables{
			"bids": plain + "A,reg_up,20,4 B,spin,20,3 L,energy,50", "requirements": "system,reg_up,10 system,spin,0",
		},
		"reg_up@system=4 spin@system=0"},
	{"a demand curve with no offers is priced at its top",
		tables{"bids": plain + "L,energy,50", "requirements": "system,spin,10,250 system,spin,10,40"},
		"system:spin=0x250 spin@system=250 reg_up@system=250"},
	{"a reserve that is bid and not required is priced at zero",
		tables{"bids": plain + "A,black_start,10,3 L,energy,50"}, "black_start@system=0"},
	{"a regional requirement gives a system row too",
		tables{"bids": plain + "B,spin,20,3 L,energy,50", "regions": "south,2", "requirements": "south,spin,10"},
		"spin@south=3 reg_up@south=3 spin@system=0"},
	{"a limit that is only just reached has no price",
		tables{"bids": "A,energy,50,20 B,energy,100,30 L,energy,80", "branches": "k,1,2,0.1,50"},
		"energy@1=30 binding=0"},
	{"identical lines share their price",
		tables{"bids": plain + "L,energy,80", "branches": "j,1,2,0.1,25 k,2,1,0.1,25"}, "j[25/25]=10 k[-25/25]=10"},
	{"the reference is spread by load",
		tables{
			"resources": "A,P,generator,1 B,P,generator,2 L,P,load,2 M,P,load,1",
			"bids":      plain + "L,energy,60 M,energy,20", "branches": "k,1,2,0.1,10",
		},
		"congestion@1=-7.5 congestion@2=2.5"},
	{"or by its weights",
		tables{"buses": "1,4 2,1", "bids": plain + "L,energy,60", "branches": "k,1,2,0.1,10"},
		"congestion@1=-2 congestion@2=8"},
	{"ratings override limits and take branches out",
		tables{"bids": plain + "L,energy,80", "branches": "j,1,2,0.1,25 k,1,2,0.1,25", "ratings": "j,40 k,,out"},
		"A/energy=40 j[40/40]=10"},
	{"a reverse limit of zero still has a negative flow",
		tables{"bids": plain + "L,energy,80", "branches": "k,2,1,0.1,0"}, "k[-0.000001/0]=10"},
	{"a negative limit has no negative flow",
		tables{"bids": plain + "L,energy,80", "constraints": "must-run,-5,-1,,B"}, "B/energy=5 must-run[5/-5]=10"},
	{"nor has a tie that carries reserve against a counterflow",
		tables{
			"resources": "A,P,generator,1 B,P,import,2,,,,,k L,P,load,2", "branches": "k,2,1,0.1,20",
			"requirements": "system,spin,50",
			"bids":         "A,energy,100,20 A,spin,50,9 B,spin,50,2 L,energy,10",
		}, "B/spin=30 k[20/20]=7"},
	{"a tie that is out carries no reserve",
		tables{
			"resources": "A,P,generator,1 B,P,import,2,,,,,k L,P,load,1", "branches": "k,2,1,0.1", "ratings": "k,,out",
			"requirements": "system,spin,10",
			"bids":         "A,energy,100,20 A,spin,50,9 B,spin,50,2 L,energy,10",
		}, "A/spin=10 k[0/0]=7"},
	{"a phase shift of one degree moves 8.7 MW between two lines",
		tables{"bids": plain + "L,energy,100", "branches": "j,1,2,0.1,,1 k,1,2,0.1,30"}, "A/energy=42.546707"},
	{"an angle limit binds",
		tables{"bids": plain + "L,energy,80", "branches": "k,1,2,0.1,,,1"},
		"A/energy=17.453293 angle:k[17.453293/17.453293]=10"},
	{"reactances may cancel at every bus",
		tables{
			"buses": "1 2 3 4", "bids": plain + "L,energy,80",
			"branches": "a,1,2,0.1,5 b,2,3,0.1 c,3,4,0.1 d,4,1,0.1 e,1,3,-0.05 f,2,4,-0.05",
		},
		"A/energy=20 a[-5/5]=40"},
	{"shunts are losses, unless their island is dead",
		tables{"buses": "1 2,,3 3,,5", "bids": plain + "L,energy,50", "branches": "k,1,2,0.1"}, "A/energy=53 losses=3"},
	{"a transaction uses its generator's capacity",
		tables{
			"resources": "A,P,generator,1,,60 B,P,generator,2 L,P,load,2 T,P,transaction,1,,,,,,2,A",
			"bids":      plain + "L,energy,80 T,energy,25,15",
		},
		"T/energy=25 A/energy=35"},
	{"and counts towards its minimum",
		tables{
			"resources": "A,P,generator,1 B,P,generator,2,40 L,P,load,1 T,P,transaction,2,,,,,,1,B",
			"bids":      plain + "L,energy,80 T,energy,25",
		},
		"B/energy=15"},
	{"a transaction pays up to its bid for congestion",
		tables{
			"resources": "A,P,generator,1 B,P,generator,2 L,P,load,2 T,P,transaction,1,,,,,,2",
			"branches":  "k,1,2,0.1,30", "bids": plain + "L,energy,80 T,energy,20,12 T,energy,20,8",
		},
		"T/energy=20 A/energy=10"},
	{"a load offers no more reserve than it can shed",
		tables{
			"resources": "A,P,generator,1 L,P,load,1,35",
			"bids":      "A,energy,100,20 A,spin,50,9 L,energy,50 L,spin,50,1", "requirements": "system,spin,40",
		},
		"L/spin=15 A/spin=25"},
	{"a ramp of zero allows no reserve",
		tables{
			"resources": "A,P,generator,1,,,,0 B,P,generator,1 L,P,load,1",
			"bids":      plain + "A,spin,50,1 B,spin,50,9 L,energy,50", "requirements": "system,spin,10",
		},
		"B/spin=10"},
	{"availability overrides a unit's limits",
		tables{
			"resources": "A,P,generator,1,10,100 B,P,generator,1 L,P,load,1", "availability": "A,0,0",
			"bids": plain + "L,energy,50",
		},
		"A/energy=0 B/energy=50"},
	{"with no network, every bus that is named has a price",
		tables{"bids": plain + "L,energy,50", "hubs": "H,3,1", "regions": "south,4", "ftrs": "F,P,H,5,10"},
		"energy@3=20 energy@4=20 energy@5=20"},
	{"an interval with no bids clears nothing",
		tables{}, "A/energy=0 energy@1=0"},
}

func TestRules(t *testing.T) {
	for _, c := range ruleCases {
		t.Run(c.name, func(t *testing.T) {
			got := facts(mustClear(t, c.tables.read(t))[0])
			for want := range strings.FieldsSeq(c.want) {
				if !slices.Contains(got, want) {
					t.Errorf("want %s among %v", want, got)
				}
			}
		})
	}
}

func TestInfeasibleIntervalNamesItsConflict(t *testing.T) {
	for want, given := range map[string]tables{
		`50 MW short. These cannot all hold:
  the self-scheduled demand of L (250 MW): 50 MW short
  all the energy offered by A, B (200 MW)
  the balance of energy supplied and taken`: {"bids": plain + "L,energy,250"},

		`20 MW short. These cannot all hold:
  the self-scheduled demand of L (150 MW): 20 MW short
  all the energy offered by B (100 MW)
  the limit of the branch k (30 MW)`: {"bids": plain + "L,energy,150", "branches": "k,1,2,0.1,30"},

		`15 MW short. These cannot all hold:
  the reg_up requirement of the region system (25 MW): 15 MW short
  all the reg_up offered by A (10 MW)`: {
			"bids": plain + "A,reg_up,10,1 B,spin,99,1 L,energy,50", "requirements": "system,reg_up,25 system,spin,5",
		},

		`30 MW short. These cannot all hold:
  the min_mw of A (80 MW): 30 MW short
  all the energy bid for by L (50 MW)
  the balance of energy supplied and taken`: {
			"resources": "A,P,generator,1,80 L,P,load,1", "bids": "A,energy,100,20 L,energy,50",
		},

		`10 MW short. These cannot all hold:
  the self-scheduled demand of L (10 MW): 10 MW short
  the balance of energy supplied and taken on the island that holds bus 2`: {
			"buses": "1 2", "bids": "A,energy,100,20 L,energy,10",
		},
	} {
		_, err := Clear(t.Context(), given.read(t), Options{})
		if _, ok := errors.AsType[*InfeasibleError](err); !ok ||
			err.Error() != "DA 2026-07-15T14:00:00Z is infeasible, "+want {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
}

func TestErrFirmDemandMatchesOnlyUnservedDemand(t *testing.T) {
	for want, given := range map[bool]tables{
		true:  {"bids": plain + "L,energy,250"},
		false: {"bids": plain + "A,spin,10,1 L,energy,50", "requirements": "system,spin,25"},
	} {
		_, err := Clear(t.Context(), given.read(t), Options{})
		if err == nil || errors.Is(err, ErrFirmDemand) != want {
			t.Errorf("want a match with ErrFirmDemand to be %v for: %v", want, err)
		}
	}
}

func TestManyInfeasibleIntervalsAreCounted(t *testing.T) {
	given := tables{"bids": plain + "L,energy,250"}
	for hour := range 13 {
		given["intervals"] += fmt.Sprintf(" DA,2026-07-15T%02d:00:00Z,60", hour)
	}
	_, err := Clear(t.Context(), given.read(t), Options{})
	if err == nil || strings.Count(err.Error(), "is infeasible") != 10 ||
		!strings.HasSuffix(err.Error(), "not shown: 3") {
		t.Errorf("got %v", err)
	}
}

func TestRefusals(t *testing.T) {
	for want, given := range map[string]tables{
		"there are no intervals":                      {"intervals": ""},
		"resources.csv, row 2, column hourly_ramp":    {"resources": "A,P,generator,1,,,,,,,,,5"},
		"availability.csv, row 2, column transfer_mw": {"availability": "A,,,5"},
		"resources.csv, row 2, column tie":            {"resources": "A,P,import,1,,,,,k"},
		"branches.csv, row 2, column x":               {"branches": "k,1,2,1e-12"},
		"cannot honour contingencies":                 {"contingencies": "C,A"},
		"bids.csv, row 2, column security":            {"bids": "L,energy,10,20,0.5"},
		"bids.csv, row 2, column price":               {"bids": "L,energy,10,2000000000"},
		"costs.csv, row 3, column cost: a price of 2": {
			"bids": "L,energy,10", "costs": "resource,power,cost | A,0,5e9 A,1,2e9",
		},
		"costs.csv, row 4, column cost: a price of 3": {
			"bids": "L,energy,10", "costs": "resource,mw,cost | A,1,5e9 A,11,6e9 A,12,9e9",
		},
		"the reactances cancel out": {"branches": "j,1,2,0.1 k,1,2,-0.1"},
	} {
		_, err := Clear(t.Context(), given.read(t), Options{})
		if _, ok := errors.AsType[market.Faults](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want faults with %q", err, want)
		}
	}
}

func TestProgressAndCancellation(t *testing.T) {
	m := markettest.Read(t, markettest.Tables(1))
	calls := 0
	_, err := Clear(t.Context(), m, Options{Progress: func(done, total int) {
		calls++
		if done != calls || total != len(m.Intervals) {
			t.Errorf("call %d reports %d of %d", calls, done, total)
		}
	}})
	if err != nil || calls != len(m.Intervals) {
		t.Errorf("%d calls for %d intervals, and the error %v", calls, len(m.Intervals), err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Clear(ctx, m, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("once cancelled, got %v", err)
	}
}
