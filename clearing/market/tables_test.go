package market_test

import (
	"fmt"
	"maps"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"github.com/gridledger/gridledger/clearing/market"
)

// Ledgers hash these bytes. If this test fails, mend the code, not the file.
func TestCanonicalFormNeverChanges(t *testing.T) {
	var got strings.Builder
	for name, data := range whole.read(t).Tables() {
		fmt.Fprintf(&got, "-- %s --\n%s", name, data)
	}
	if want := string(must(os.ReadFile("testdata/canonical.txt"))); got.String() != want {
		t.Errorf("got\n%s", &got)
	}
}

func TestDefaultsSpelledOutChangeNothing(t *testing.T) {
	requireSame(t, whole.
		adding("market.csv", "currency,usd\nmodel,DC\ncascade,Reg-Up > spin > non spin\ndue_days,14.0\noperator,").
		editing("buses.csv", "1,,1.05\n2,1,", "1,0,1.050\n2,1,1.1").
		editing("requirements.csv", "reg_up+spin", "spin + reg_up").
		editing("summary.csv", "minutes,cost\nDA,"+one+",60",
			"seconds,losses_mw,cost\nDA,2026-07-15T22:30:00+05:30,3600,0").
		editing("ftrs.csv", "hours\nF,City,1,Hub,20,option,2026-07-01,2026-07-31,off_peak",
			"security,hours\nF,City,1,Hub,2e1,option,2026-07-01,2026-07-31,1,off_peak").
		read(t), whole.read(t))
}

func TestAnyMarketRoundTrips(t *testing.T) {
	pieces := rapid.SampledFrom([]string{"=", "'", "-", "@", ",", ";", `"`, "a\nb", "a\r\nb", "007", "1e3", "1,234",
		"é", "a#", "```", "a b", "resource"})
	name := rapid.Map(rapid.SliceOfN(pieces, 1, 3), func(parts []string) string { return strings.Join(parts, "") })
	number := rapid.StringMatching(`-?\d{1,20}(\.\d{1,10})?`)
	rapid.Check(t, func(t *rapid.T) {
		firm := name.Draw(t, "firm")
		bus := name.Draw(t, "bus")
		mwh := number.Draw(t, "mwh")
		start := time.Date(2026, 10, 31, rapid.IntRange(0, 48).Draw(t, "hour"), 0, 0, 0, time.UTC).Format(time.RFC3339)
		seconds := fmt.Sprint(rapid.IntRange(1, 200_000).Draw(t, "seconds"))
		resources := [][]string{{"resource", "participant", "kind", "bus"}}
		meters := [][]string{{"start", "seconds", "resource", "mwh"}}
		awards := [][]string{{"stage", "start", "seconds", "resource", "product", "mw"}}
		for i, r := range rapid.SliceOfN(name, 1, 4).Draw(t, "resources") {
			r += fmt.Sprint("_", i)
			resources = append(resources, []string{r, firm, "load", bus})
			meters = append(meters, []string{start, seconds, r, mwh})
			awards = append(awards, []string{"RT", start, seconds, r, name.Draw(t, "product"), number.Draw(t, "mw")})
		}
		m := files{
			"market.csv": textOf([][]string{{"setting", "value"}, {"name", firm}, {"timezone", "America/New_York"}},
				','),
			"resources.csv": textOf(resources, ','), "meters.csv": textOf(meters, ','),
			"awards.csv": textOf(awards, ','),
		}.read(t)
		requireRoundTrip(t, m)
		back := must(market.FromTables(maps.Collect(m.Tables())))
		if back.Name != m.Name || back.Resources[0].Name != m.Resources[0].Name ||
			!back.Meters[0].MWh.Equal(decimal.RequireFromString(mwh)) {
			t.Fatalf("read back %q, %q and %s", back.Name, back.Resources[0].Name, back.Meters[0].MWh)
		}
	})
}

func TestFromTablesGuessesNothing(t *testing.T) {
	for _, change := range []struct{ table, text string }{
		{"tariffs", "x\n"},
		{"holidays", "Day\n2026-07-15\n"},
		{"holidays", "day,note\n2026-07-15,x\n"},
		{"holidays", "day\n15/07/2026\n"},
		{"hubs", "hub;bus;weight\nH;1;1\n"},
		{"hubs", "hub,bus,weight\nH,1,\"1,5\"\n"},
		{"hubs", "hub,bus,weight\nH,1\n"},
	} {
		tables := maps.Collect(whole.read(t).Tables())
		tables[change.table] = []byte(change.text)
		if _, err := market.FromTables(tables); err == nil {
			t.Errorf("%s was read from %q", change.table, change.text)
		}
	}
}

// BenchmarkRead reads and stores a day of five-minute prices and awards, of about 430,000 rows.
func BenchmarkRead(b *testing.B) {
	const count, intervals = 1000, 288
	var resources, prices, awards strings.Builder
	resources.WriteString("resource,participant,kind,bus\n")
	prices.WriteString("stage,start,minutes,location,product,price,energy,loss,congestion\n")
	awards.WriteString("stage,start,minutes,resource,product,mw\n")
	for r := range count {
		fmt.Fprintf(&resources, "R%d,P%d,load,B%d\n", r, r/10, r/2)
	}
	for i := range intervals {
		start := time.Date(2026, 7, 15, 0, 5*i, 0, 0, time.UTC).Format(time.RFC3339)
		for r := range count {
			fmt.Fprintf(&awards, "RT,%s,5,R%d,energy,%d.%03d\n", start, r, i, r)
			if r%2 == 0 {
				fmt.Fprintf(&prices, "RT,%s,5,B%d,energy,%d.%04d,%[3]d,0.%04[4]d,-0.%04[4]d\n", start, r/2, i, r)
			}
		}
	}
	fsys := files{"resources.csv": resources.String(), "prices.csv": prices.String(),
		"awards.csv": awards.String()}.fs()
	m := must(market.ReadFS(fsys))
	run := func(name string, work func()) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				work()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/(1.5*count*intervals), "ns/row")
		})
	}
	run("files", func() { must(market.ReadFS(fsys)) })
	run("canonical", func() { _ = maps.Collect(m.Tables()) })
}
