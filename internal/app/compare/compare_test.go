package compare

import (
	"bytes"
	"image/color"
	"image/png"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

type warnings []string

func (w *warnings) Warn(text string)          { *w = append(*w, text) }
func (w *warnings) Progress(string, int, int) {}

// afternoon returns three day-ahead hours of the example market.
func afternoon(t *testing.T) *market.Market {
	t.Helper()
	m, err := market.Read("../../../examples/riverbend")
	if err != nil {
		t.Fatal(err)
	}
	m.Intervals = m.Intervals[15:18]
	m.Meters = nil
	return m
}

func mustRun(t *testing.T, m *market.Market, variants []Variant) (*Comparison, warnings) {
	t.Helper()
	var said warnings
	c, err := Run(t.Context(), m, variants, &said)
	if err != nil {
		t.Fatal(err)
	}
	return c, said
}

func TestTotalsAddUpTheirParts(t *testing.T) {
	m := afternoon(t)
	c, said := mustRun(t, m, Models(market.AC))
	if len(said) > 0 || m.Results != nil || m.Model != market.DC {
		t.Errorf("got the warnings %q, and the market has changed to %s", said, m.Model)
	}
	pairs := map[string][2]*sheet{"revenues": {c.revenues(), c.charges()}, "totals": {c.totals(), c.intervals()}}
	for name, pair := range pairs {
		for variant := range c.outcomes {
			var sums [2]decimal.Decimal
			for i, s := range pair {
				for _, r := range s.rows {
					sums[i] = sums[i].Add(r.values[variant])
				}
			}
			if sums[0].IsZero() || !sums[0].Equal(sums[1]) {
				t.Errorf(
					"the %s under %s come to %s, and their parts to %s",
					name,
					c.outcomes[variant].name,
					sums[0],
					sums[1],
				)
			}
		}
	}
}

func TestAnIntervalThatFailsOneWayIsLeftOutOfAll(t *testing.T) {
	m := tightHour(t)
	c, said := mustRun(t, m, Models(market.AC))
	if len(said) != 2 || !strings.Contains(said[0], "do not clear under dc-losses are left out") {
		t.Errorf("got the warnings %q", said)
	}
	for _, o := range c.outcomes {
		if results := o.market.Results; len(results) != 1 || !results[0].Start.Equal(m.Intervals[0].Start) {
			t.Errorf("under %s, %d intervals are compared", o.name, len(results))
		}
	}
}

// tightHour returns two hours, the second of which has no supply to spare for losses.
func tightHour(t *testing.T) *market.Market {
	files := fstest.MapFS{}
	for name, text := range map[string]string{
		"intervals": "stage,start,minutes DA,2026-07-15T14:00:00Z,60 DA,2026-07-15T15:00:00Z,60",
		"buses":     "bus 1 2",
		"branches":  "branch,from,to,x,r k,1,2,0.1,0.01",
		"resources": "resource,participant,kind,bus G,P,generator,1 L,Q,load,2",
		"bids": "start,resource,product,mw,price ,G,energy,100,20 ,L,energy,50, " +
			"2026-07-15T15:00:00Z,L,energy,100,",
	} {
		files[name+".csv"] = &fstest.MapFile{Data: []byte(strings.ReplaceAll(text, " ", "\n") + "\n")}
	}
	return markettest.Read(t, files)
}

func TestADifferenceFromZeroIsBlank(t *testing.T) {
	values := func(a, b int64) *row { return &row{values: []decimal.Decimal{decimal.New(a, 0), decimal.New(b, 0)}} }
	if percent, ok := values(-110, -100).difference(0); !ok || percent.String() != "10" {
		t.Errorf("got %s%%, want 10%%", percent)
	}
	if _, ok := values(5, 0).difference(0); ok {
		t.Error("there is a percentage of zero")
	}
}

func TestTheChartIsDrawnEvenWhereNothingDiffers(t *testing.T) {
	same := Models(market.AC)[0]
	for _, variants := range [][]Variant{Models(market.AC), {same, same}} {
		c, _ := mustRun(t, afternoon(t), variants)
		var file bytes.Buffer
		if err := c.WriteChart(&file); err != nil {
			t.Fatal(err)
		}
		picture, err := png.Decode(&file)
		if err != nil {
			t.Fatal(err)
		}
		// A line across the upper left plot meets a bar of each variant.
		var met []color.Color
		for x, size := 0, picture.Bounds().Max; x < size.X/2; x++ {
			met = append(met, color.RGBAModel.Convert(picture.At(x, size.Y*2/5)))
		}
		for i := range variants {
			if !slices.Contains(met, color.Color(colours[i])) {
				t.Errorf("variant %d has no bar", i)
			}
		}
	}
}
