package market_test

import (
	"errors"
	"flag"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/gridledger/gridledger/clearing/market"
)

func TestMain(m *testing.M) {
	check(flag.Set("rapid.seed", "1"))
	check(flag.Set("rapid.nofailfile", "true"))
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(err error) { must(0, err) }

// files are a market's files, by name.
type files map[string]string

func (f files) fs() fstest.MapFS {
	fsys := fstest.MapFS{}
	for name, text := range f {
		fsys[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return fsys
}

func (f files) read(t failer) *market.Market {
	t.Helper()
	m, err := market.ReadFS(f.fs())
	requireClean(t, m, err)
	return m
}

func (f files) folder(t testing.TB) string {
	dir := t.TempDir()
	check(os.CopyFS(dir, f.fs()))
	return dir
}

// with returns the files with some replaced, or removed if their text is empty.
func (f files) with(changes files) files {
	changed := maps.Clone(f)
	maps.Copy(changed, changes)
	maps.DeleteFunc(changed, func(_, text string) bool { return text == "" })
	return changed
}

func (f files) adding(name, rows string) files { return f.with(files{name: f[name] + rows + "\n"}) }

func (f files) editing(name, from, to string) files {
	if !strings.Contains(f[name], from) {
		panic(name + " has no " + from)
	}
	return f.with(files{name: strings.Replace(f[name], from, to, 1)})
}

const (
	one = "2026-07-15T13:00:00-04:00"
	two = "2026-07-15T14:00:00-04:00"
)

// whole is a market with every table.
var whole = files{
	"market.csv": "setting,value\nname,Vallée\ntimezone,America/New_York\nspin_share,0.4\n" +
		"peak_hours,06:00-22:00\n",
	"intervals.csv":    "stage,start,minutes\nDA," + one + ",60\nDA," + two + ",60\nRT," + one + ",30\n",
	"participants.csv": "participant,name,address\nAlder,Alder Power,\"1 Mill Road, Ely\"\nCity,,\n",
	"buses.csv":        "bus,reference,max_voltage\n1,,1.05\n2,1,\n",
	"branches.csv":     "branch,from,to,x,limit_mw,tap\n1-2,1,2,0.1,1250.5,0.98\n",
	"ratings.csv":      "start,branch,limit_mw,status\n" + two + ",1-2,80,\n",
	"regions.csv":      "region,bus\nnorth,1\n",
	"hubs.csv":         "hub,bus,weight\nHub,1,1.5\nHub,2,2\n",
	"resources.csv": "resource,participant,kind,bus,min_mw,max_mw,tie,sink_bus,generator\n" +
		"G,Alder,generator,1,10,100,,,\nL,City,load,2,,,,,\nT,Alder,transaction,1,,,,2,G\n",
	"availability.csv":  "start,minutes,resource,min_mw,max_mw\n" + one + ",120,G,,90\n",
	"bids.csv":          "resource,product,mw,price\nG,energy,100,-12.5\nG,reg_up,10,2\nL,energy,50,\n",
	"requirements.csv":  "region,product,mw,price,met_by\nnorth,spin,5,,\nsystem,up,5,20,reg_up+spin\n",
	"constraints.csv":   "constraint,limit_mw,factor,branch,resource\nface,100,1,1-2,\nface,100,0.4,,G\n",
	"contingencies.csv": "contingency,branch,resource,met_by,generation_share\nunit,,G,spin,0.2\n",
	"ftrs.csv": "ftr,holder,source,sink,mw,type,first_day,last_day,hours\n" +
		"F,City,1,Hub,20,option,2026-07-01,2026-07-31,off_peak\n",
	"holidays.csv":    "day\n2026-07-15\n",
	"adjustments.csv": "reference,day,participant,amount,reason\nA1,2026-07-15,City,-1200.25,=award\n",
	"meters.csv":      "start,minutes,resource,mwh\n" + one + ",30,L,25.125\n" + one + ",30,G,25.5\n",
	"prices.csv": "stage,start,minutes,location,product,price,congestion\nDA," + one +
		",60,1,energy,20.1234567,-1.5\nDA," + one + ",60,system,spin,3,\n",
	"awards.csv":        "stage,start,minutes,resource,product,mw\nDA," + one + ",60,G,energy,50\n",
	"procurement.csv":   "stage,start,minutes,region,product,mw,price\nDA," + one + ",60,north,spin,5,3\n",
	"shadow_prices.csv": "stage,start,minutes,constraint,flow,shadow_price\nDA," + one + ",60,1-2,-80,4\n",
	"summary.csv":       "stage,start,minutes,cost\nDA," + one + ",60,1000\n",
	"certificate.csv":   "stage,start,minutes,kind,name,value\nDA," + one + ",60,block,G,1.5e-12\n",
}

const network = `mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 1 1 1.1 0.9; 2 1 9 0 3 0 1 1 0 1 1 1.05 0.9; 3 4 0 0 5 0 1 1 0 1 1 1.1 0.9];
mpc.branch = [
1 2 0 0.1 0 0 0 0 0 0 1 -360 360
1 2 0.01 0.2 0.5 50 0 0 0.98 2 1 0 30
2 3 0 0.1 0 0 0 0 0 0 1 0 0
];`

func TestEachMistakeGivesOneFault(t *testing.T) {
	cased := files{"network.m": network}
	for _, test := range []struct {
		files
		want string
	}{
		{files{"README.md": "x"}, "holds no tables"},
		{whole.adding("market.csv", "timzone,UTC"),
			`market.csv, row 6, column setting: "timzone" is not a setting; did you mean "timezone"?`},
		{whole.adding("market.csv", "Name,Other"), "is a duplicate of row 2"},
		{whole.adding("market.csv", "currency,EURO"), "not an ISO 4217"},
		{whole.adding("market.csv", "model,acdc"), "is not one of dc, dc-losses, ac"},
		{whole.adding("market.csv", "cascade,spin>spin"), "each once"},
		{whole.adding("market.csv", "base_mva,0"), "above zero"},
		{whole.adding("market.csv", "due_days,1.5"), "whole number of days"},
		{whole.adding("market.csv", "encoding,ebcdic"), "not a known encoding"},
		{whole.editing("market.csv", "America/New_York", "Local"), "not an IANA time zone"},
		{whole.editing("market.csv", "0.4", "40"), "must be from 0 to 1"},
		{whole.editing("market.csv", "22:00", "25:00"), "not a span of the day"},
		{whole.adding("intervals.csv", "DA,"+one+",60"), "intervals.csv, row 5, column stage: is a duplicate of row 2"},
		{whole.adding("intervals.csv", "DA,2026-07-15 14:30,60"),
			"row 5, column start: DA 2026-07-15T14:30:00-04:00 to 2026-07-15T15:30:00-04:00 overlaps"},
		{whole.adding("intervals.csv", "RT,2026-07-15 13:30,60"),
			"row 5, column start: RT 2026-07-15T13:30:00-04:00 to 2026-07-15T14:30:00-04:00 straddles"},
		{whole.editing("intervals.csv", ",30", ",0"), "column minutes: \"0\" must be above zero"},
		{whole.editing("intervals.csv", ",30", ",0.01"), "whole number of seconds"},
		{whole.editing("intervals.csv", ",30", ",1e20"), "limit of 3660 days"},
		{whole.adding("buses.csv", "2,,"), `buses.csv, row 4, column bus: is a duplicate of row 3: bus "2"`},
		{whole.adding("buses.csv", "system,,"), "built-in region"},
		{whole.editing("buses.csv", "1.05", "0.8"), "is above max_voltage"},
		{whole.editing("buses.csv", "bus,", "node,"), "the column is missing"},
		{whole.with(files{"buses.csv": "", "busses.csv": "bus\n1\n"}),
			"no buses table, or it is empty; is it busses.csv?"},
		{whole.editing("branches.csv", "0.1", "0"), "branches.csv, row 2, column x: the reactance is zero"},
		{whole.editing("branches.csv", "0.1", "NaN"), `column x: "NaN" is not a number`},
		{whole.editing("branches.csv", ",1,2,", ",1,1,"), "starts and ends"},
		{whole.editing("branches.csv", "1250.5", "-1"), "cannot be negative"},
		{whole.editing("ratings.csv", "1-2", "1_2"), `unknown branch "1_2"; did you mean "1-2"?`},
		{whole.adding("regions.csv", "System,1"), "is built in"},
		{whole.adding("regions.csv", "2,1"), "is also a bus"},
		{whole.adding("hubs.csv", "2,1,1"), "is also a bus"},
		{whole.editing("hubs.csv", "1.5", "-2"), "add up to zero"},
		{whole.editing("resources.csv", "generator,1", "genrator,1"), "row 2, column kind"},
		{whole.editing("resources.csv", "10,100", "ten,100"), "row 2, column min_mw"},
		{whole.editing("resources.csv", "10,100,,,", "10,100,,,,,x"), "row 2: has 11 cells"},
		{whole.editing("resources.csv", "10,100", "50,40"), "50 is above max_mw, 40"},
		{whole.editing("resources.csv", "load,2,,", "load,2,,-5"), "-5 cannot be negative"},
		{whole.editing("resources.csv", "load,2", "load,9"), `unknown bus "9"`},
		{whole.editing("resources.csv", "100,,", "100,fase,"),
			`unknown branch or constraint "fase"; did you mean "face"?`},
		{whole.editing("resources.csv", "100,,", "100,,2"), "only for a transaction"},
		{whole.editing("resources.csv", "2,G", ",G"), "needs a sink"},
		{whole.editing("resources.csv", "2,G", "2,L"), "is of the kind load, not generator or import"},
		{whole.adding("availability.csv", two+",,G,,80"), "row 3, column start: this row and row 2 both hold"},
		{whole.adding("availability.csv", ",60,G,,80"), "give both or neither"},
		{whole.editing("availability.csv", ",90", ",0"), "below the resource's min_mw, 10"},
		{whole.editing("availability.csv", one, "soon"), "is not a date or time"},
		{whole.adding("bids.csv", "G,energy,-1,5"), "bids.csv, row 5, column mw"},
		{whole.adding("bids.csv", "g,energy,1,5"), `unknown resource "g"; did you mean "G"?`},
		{whole.adding("requirements.csv", "nort,spin,1,,"), `did you mean "north"?`},
		{whole.adding("requirements.csv", "north,energy,1,,"), "is not a reserve"},
		{whole.adding("requirements.csv", "system,up,1,30,spin"), "differs from row 3"},
		{whole.editing("constraints.csv", "100,0.4", "90,0.4"), "row 3, column limit_mw: is 90, but row 2"},
		{whole.editing("constraints.csv", "1-2,", "1-2,G"), "not both"},
		{whole.adding("constraints.csv", "1-2,5,1,,G"), "is also a branch"},
		{whole.editing("contingencies.csv", ",G,", ",L,"), "only a generator or import"},
		{whole.editing("ftrs.csv", "Hub", "hub"), `unknown bus or hub "hub"`},
		{whole.editing("ftrs.csv", "07-31", "06-30"), "before first_day"},
		{whole.adding("adjustments.csv", "A1,2026-07-16,City,1,fee"), "is a duplicate of row 2"},
		{whole.editing("adjustments.csv", ".25", ".255"), "finer than USD allows"},
		{whole.adding("market.csv", "currency,jpy"), "finer than JPY allows"},
		{whole.adding("meters.csv", "2026-07-15 13:15,30,L,1"), `overlaps the reading of "L" in row 2`},
		{whole.adding("prices.csv", "DA,2026-07-15T17:00Z,60,1,Energy,5,"),
			"prices.csv, row 4, column location: is a duplicate of row 2"},
		{whole.adding("prices.csv", "DA,"+one+",60,SYSTEM,spin,5,"), "is a duplicate of row 3"},
		{whole.adding("summary.csv", "DA,"+one+",60,5"), "is a duplicate of row 2"},
		{whole.editing("awards.csv", ",60,", ",30,"), "overlaps"},
		{whole.editing("awards.csv", "G,", "H,"), `unknown resource "H"`},
		{whole.editing("shadow_prices.csv", ",4", ",-4"), "cannot be negative"},
		{whole.with(files{"Bids.CSV": whole["bids.csv"]}), "holds the same table"},
		{whole.with(files{"bids.csv": "", "bids.ods": "x"}), "save it as .xlsx or CSV"},
		{whole.with(files{"bids.csv": "", "bids.csv/x": "x"}), "not an ordinary file"},
		{whole.with(cased), "gives the network, and so does buses.csv"},
		{cased.adding("market.csv", "setting,value\nbase_mva,10"), "base_mva is 10, but network.m has 100"},
		{cased.editing("network.m", "0.01 0.2", "0.01 0"), "network.m, line 5, column x: the reactance is zero"},
		{cased.editing("network.m", "2 3 0", "2 4 0"), `network.m, line 6, column to: unknown bus "4"`},
		{cased.adding("network.m", "scale(mpc)").adding("regions.csv", "region,bus\nn,1"),
			"network.m, line 7: \"scale(mpc)\" is not plain data"},
	} {
		_, err := market.ReadFS(test.fs())
		faults, _ := errors.AsType[market.Faults](err)
		if len(faults) != 1 || !strings.Contains(err.Error(), test.want) {
			t.Errorf("got %v\nwant just: %s", err, test.want)
		}
	}
}

func TestEachDoubtGivesOneWarning(t *testing.T) {
	unlisted := whole.with(files{"participants.csv": ""})
	for _, test := range []struct {
		files
		want string
	}{
		{whole.with(files{"meters.csv": "", "meter.csv": "x"}),
			`meter.csv: is not a known table, and is ignored; did you mean "meters"?`},
		{whole.with(files{"case9.m": "x"}), "must be named network.m"},
		{whole.editing("branches.csv", "limit_mw", "limit"), `did you mean "limit_mw"?`},
		{whole.adding("intervals.csv", "DA,2026-07-15 16:00,60"),
			"gap: no DA interval runs from 2026-07-15T15:00:00-04:00"},
		{whole.editing("ratings.csv", "-04:00", "Z"), "ratings.csv, row 2, column start: the row holds in no interval"},
		{whole.adding("bids.csv", "G,non_spin,1,1\nG,non_spin,1,2"),
			`row 5, column product: no requirement or contingency can use "non_spin"`},
		{whole.editing("contingencies.csv", "spin", "reg_upp"),
			`column met_by: nobody bids "reg_upp"; did you mean "reg_up"?`},
		{whole.editing("ftrs.csv", "City", "Cty"), `not in the participants table; did you mean "City"?`},
		{unlisted.editing("ftrs.csv", "City", "city"), "billed as different participants"},
		{unlisted.editing("adjustments.csv", "City", "Cty"), "has no resource or right"},
		{whole.with(files{"awards.csv": ""}), "has no awards table"},
	} {
		m, err := market.ReadFS(test.fs())
		if err != nil {
			t.Errorf("got %v\nwant a warning: %s", err, test.want)
		} else if len(m.Warnings) != 1 || !strings.Contains(m.Warnings[0].String(), test.want) {
			t.Errorf("got %v\nwant just: %s", m.Warnings, test.want)
		}
	}
}

func TestFaultsComeTogetherInOrder(t *testing.T) {
	_, err := market.ReadFS(whole.adding("resources.csv", "Z,City,load,9,x,,,,").
		adding("bids.csv", "Y,energy,1,\nG,energy,x,").fs())
	want := `bids.csv, row 5, column resource: unknown resource "Y"
bids.csv, row 6, column mw: "x" is not a number
resources.csv, row 5, column min_mw: "x" is not a number
resources.csv, row 5, column bus: unknown bus "9"`
	if err == nil || err.Error() != want {
		t.Errorf("got\n%v\nwant\n%s", err, want)
	}
}

func TestPathsThatAreNoMarket(t *testing.T) {
	dir := whole.folder(t)
	for name, want := range map[string]string{"absent": "no such file or folder", "bids.csv": "neither a folder"} {
		_, err := market.Read(filepath.Join(dir, name))
		if _, ok := errors.AsType[market.Faults](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", name, err, want)
		}
	}
}

func TestResultsFromElsewhereReplaceStaleOnes(t *testing.T) {
	want := whole.read(t)
	cleared := t.TempDir()
	stale := whole.with(files{"prices.csv": "stale"}).folder(t)
	check(want.WriteResults(cleared))
	m, err := market.ReadUncleared(stale)
	requireClean(t, m, err)

	bad := files{"prices.csv": whole["prices.csv"], "awards.csv": strings.Replace(whole["awards.csv"], "G,", "H,", 1)}
	faults := map[string]string{bad.folder(t): `unknown resource "H"`, t.TempDir(): "has no prices table"}
	for dir, fault := range faults {
		if _, err := market.ReadWithResults(stale, dir); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("got %v, want %s", err, fault)
		}
	}
	check(os.WriteFile(filepath.Join(cleared, "statement.csv"), nil, 0o600))
	m, err = market.ReadWithResults(stale, cleared)
	requireClean(t, m, err)
	requireSame(t, m, want)
	if got := m.Fault("awards", 2, "mw", "x").File; got != filepath.Join(cleared, "awards.csv") {
		t.Errorf("a fault in awards is laid to %s", got)
	}
}

func TestOnlyOurOwnTablesOverruleADecimalComma(t *testing.T) {
	const start = "2026-07-15T13:00:00Z,60,"
	books := files{
		"market.csv":    "setting,value\nscope,participant\ndecimal_mark,comma\n",
		"resources.csv": "resource,participant,kind,bus\nL,Us,load,A\n",
		"prices.csv": "stage,start,minutes,location,product,security,price,energy,loss,congestion\nDA," + start +
			"A,energy,,21.125,,,\n",
		"awards.csv": "stage,start,minutes,resource,product,mw\nDA," + start + "L,energy,5\n",
	}
	if m, err := market.Read(books.folder(t)); err != nil || m.Results[0].Prices[0].Price.String() != "21.125" {
		t.Errorf("a price as we write it was not read as 21.125: %v", err)
	}
	for name, text := range (files{
		"awards.csv": strings.Replace(books["awards.csv"], "energy,5", "energy,1.234", 1),
		"meters.csv": "start,minutes,resource,mwh\n" + start + "L,1.234\n",
	}) {
		_, err := market.Read(books.with(files{name: text}).folder(t))
		if err == nil || !strings.Contains(err.Error(), "add a 0 after the decimals") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestAFirmIsWarnedOfPricesFromAnotherZone(t *testing.T) {
	for zone, warnings := range map[string]int{"America/Chicago": 0, "America/New_York": 1, "UTC": 1} {
		const start = "DA,2026-07-15T13:00:00-05:00,60,"
		m, err := market.Read(files{
			"market.csv":    "setting,value\nscope,participant\ntimezone," + zone + "\n",
			"resources.csv": "resource,participant,kind,bus\nL,Us,load,A\n",
			"prices.csv": "stage,start,minutes,location,product,price\n" + start +
				"A,energy,20\nDA,2026-07-15T19:00:00Z,60,A,energy,20\n",
			"awards.csv": "stage,start,minutes,resource,product,mw\n" + start + "L,energy,5\n",
		}.folder(t))
		check(err)
		if got := market.Faults(m.Warnings).Error(); strings.Count(got, "check the setting timezone") != warnings {
			t.Errorf("%s: got %q", zone, got)
		}
	}
}

func TestWriteResults(t *testing.T) {
	for seconds, want := range map[string]string{
		"300": "stage,start,minutes,location,product,security,price,energy,loss,congestion\nRT," + one +
			",5,a,energy,,1.5,,,\n",
		"312": "stage,start,seconds,location,product,security,price,energy,loss,congestion\nRT," + one +
			",312,a,energy,,1.5,,,\n",
	} {
		prices := "stage,start,seconds,location,product,price\nRT,2026-07-15T17:00Z," + seconds + ",a,energy,1.50\n"
		m := files{"market.csv": whole["market.csv"], "prices.csv": prices}.read(t)
		dir := filepath.Join(t.TempDir(), "new")
		check(m.WriteResults(dir))
		got := string(must(os.ReadFile(filepath.Join(dir, "prices.csv"))))
		if got != want || len(must(os.ReadDir(dir))) != 6 {
			t.Errorf("got\n%swant six files, and\n%s", got, want)
		}
	}
}

func TestMATPOWERConventions(t *testing.T) {
	requireSame(t, files{"Network.M": network}.read(t), files{
		"buses.csv": "bus,shunt_mw,max_voltage\n1,,\n2,3,1.05\n3,,\n",
		"branches.csv": "branch,from,to,x,r,charging,limit_mw,tap,shift_deg,min_angle_deg,max_angle_deg,status\n" +
			"1,1,2,0.1,,,,,,,,\n2,1,2,0.2,0.01,0.5,50,0.98,2,0,30,in\n3,2,3,0.1,,,,,,,,out\n",
	}.read(t))
}

func TestSettingsDecideWhatFilesCannot(t *testing.T) {
	const resources = "resource,participant,kind,bus\nЁж,A,load,1\nM,A,load,1\n"
	settings := "setting,value\nname,Ёж\ntimezone,america/new york\n"
	inCodePage := strings.NewReplacer("Ёж", "\xa8\xe6").Replace
	requireSame(t, files{
		"market.csv": inCodePage(settings +
			"encoding,windows-1251\ndecimal mark,comma\nDate order,month first\nrepeated_hour,in_order\n"),
		"resources.csv": inCodePage(resources),
		"meters.csv": "start;minutes;resource;mwh\n11/1/2026 1:00;60;M;1,234\n11/1/2026 1:00;60;Ёж;1.234\n" +
			"11/1/2026 1:00;60;M;2\n",
	}.read(t), files{
		"market.csv":    strings.Replace(settings, "america/new york", "America/New_York", 1),
		"resources.csv": resources,
		"meters.csv": "start,minutes,resource,mwh\n2026-11-01T05:00Z,60,M,1.234\n" +
			"2026-11-01T05:00Z,60,Ёж,1234\n2026-11-01T06:00Z,60,M,2\n",
	}.read(t))
}
