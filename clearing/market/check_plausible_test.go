package market_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

// hourly repeats a row for each hour of 15 July from first up to end, with the time in place of @.
func hourly(first, end int, row string) string {
	var rows strings.Builder
	for hour := first; hour < end; hour++ {
		text := strings.NewReplacer("@", fmt.Sprintf("2026-07-15 %02d:00", hour), "#", fmt.Sprint(50+hour)).Replace(row)
		rows.WriteString(text + "\n")
	}
	return rows.String()
}

func allDay(row string) string { return hourly(0, 24, row) }

func nextDay(rows string) string { return strings.ReplaceAll(rows, "07-15", "07-16") }

const (
	priceHeader = "stage,start,minutes,location,product,price\n"
	awardHeader = "stage,start,minutes,resource,product,mw\n"
	meterHeader = "start,minutes,resource,mwh\n"
	bidHeader   = "start,minutes,resource,product,mw,price\n"
)

var (
	dayAheadPrices = allDay("DA,@,60,a,energy,40")
	realTimePrices = allDay("RT,@,60,a,energy,50")
	damAwards      = allDay("DA,@,60,dam,energy,130")
	townAwards     = allDay("DA,@,60,town,energy,10")
	damReadings    = allDay("@,60,dam,131")
	townReadings   = allDay("@,60,town,12")

	// settledDay is a sound day with results from elsewhere. The dam has a range, and the town has none.
	settledDay = files{
		"resources.csv": "resource,participant,kind,bus,min_mw,max_mw\ndam,A,generator,a,0,200\ntown,B,load,a,,\n",
		"prices.csv":    priceHeader + dayAheadPrices + realTimePrices,
		"awards.csv":    awardHeader + damAwards + townAwards,
		"meters.csv":    meterHeader + damReadings + townReadings,
	}

	// dayToClear is a sound day of bids.
	dayToClear = files{
		"resources.csv": settledDay["resources.csv"],
		"intervals.csv": "stage,start,minutes\n" + allDay("DA,@,60"),
		"bids.csv":      bidHeader + ",,dam,energy,200,20\n" + allDay("@,60,town,energy,#,"),
	}
)

// expectWarnings reads each market, which must draw just the warning that names it,
// or none if its name starts with "quiet".
func expectWarnings(t *testing.T, markets map[string]files) {
	t.Helper()
	for want, f := range markets {
		m, err := market.ReadFS(f.fs())
		switch {
		case err != nil:
			t.Errorf("got %v\nwant: %s", err, want)
		case strings.HasPrefix(want, "quiet") && len(m.Warnings) == 0:
		case len(m.Warnings) != 1 || !strings.Contains(m.Warnings[0].String(), want):
			t.Errorf("got %v\nwant just: %s", m.Warnings, want)
		}
	}
}

func TestImplausibleValuesAreNamedOnce(t *testing.T) {
	readings := func(from, to string) files { return settledDay.editing("meters.csv", from, to) }
	awards := func(from, to string) files { return settledDay.editing("awards.csv", from, to) }
	prices := func(from, to string) files { return settledDay.editing("prices.csv", from, to) }
	realTime := dayToClear.adding("intervals.csv", allDay("RT,@,60"))
	expectWarnings(t, map[string]files{
		"quiet as it is":             settledDay,
		"quiet at a small excess":    readings("dam,131", "dam,215"),
		"quiet at one negative hour": readings("town,12", "town,-0.5"),
		"quiet at station use": readings(damReadings, allDay("@,60,dam,-2")).
			editing("awards.csv", damAwards, allDay("DA,@,60,dam,energy,0")),
		"quiet for storage": readings(damReadings, allDay("@,60,dam,-90")).
			editing("resources.csv", "0,200", "-100,200"),
		"quiet when uprated": readings("dam,131", "dam,300").
			with(files{"availability.csv": "resource,max_mw\ndam,300\n"}),
		"quiet at a free hour": prices("energy,40", "energy,0"),

		`meters.csv, row 2, column mwh: this reading of "dam" comes to 131,000 MW, ` +
			`far outside its range of 0 MW to 200`: readings("dam,131", "dam,131000"),

		"check the unit (also rows 3, 4, 5, 6, 7 and 18 others, up to row 25)": readings(damReadings,
			allDay("@,60,dam,131000")),

		`"dam" comes to -131 MW, far outside`:                  readings("dam,131", "dam,-131"),
		`"town" comes to 120 MW, far beyond its largest award`: readings("town,12", "town,120"),
		`"town" comes to 12,000 MW, far beyond its median`: readings("town,12", "town,12000").
			editing("awards.csv", townAwards, ""),
		`"town" comes to 900 MW, far beyond its largest bid, 73 MW`: realTime.with(files{"meters.csv": meterHeader +
			hourly(0, 23, "@,60,town,#") + hourly(23, 24, "@,60,town,900")}),
		"none on 2026-07-15 comes near its DA award of 10 MW": readings(townReadings, allDay("@,60,town,0.012")),
		`reading of "town" comes to -12 MW, and the sign`: readings(townReadings, allDay("@,60,town,-12")).
			editing("meters.csv", "-12\n2026-07-15 12", "0.5\n2026-07-15 12"),
		`award of "town" comes to -10 MW, and the sign`: awards(townAwards,
			allDay("DA,@,60,town,energy,-10")),
		`award of "dam" comes to 1,300 MW, far outside`:             awards("energy,130", "energy,1300"),
		`award of "town" comes to 10,000 MW, far beyond its median`: awards("town,energy,10", "town,energy,10000"),
		`reserve award of "dam" comes to 2,000 MW`: settledDay.adding("awards.csv",
			"DA,2026-07-15 09:00,60,dam,spin,2000"),
		`every RT energy price on 2026-07-15 is zero at "a"`: prices(realTimePrices,
			allDay("RT,@,60,a,energy,0")),
		"every DA energy price on 2026-07-15 is negative": prices(dayAheadPrices,
			allDay("DA,@,60,a,energy,-40")),
	})
}

func TestMissingTimeIsNamed(t *testing.T) {
	const (
		late  = "from 2026-07-15T00:00:00Z to 2026-07-15T03:00:00Z"
		early = "from 2026-07-15T14:00:00Z to 2026-07-16T00:00:00Z"
	)
	unhedged := settledDay.editing("awards.csv", townAwards, "")
	metered := func(rows string) files { return unhedged.editing("meters.csv", townReadings, rows) }
	awarded := func(rows string) files { return settledDay.with(files{"awards.csv": awardHeader + rows}) }
	bidding := func(rows string) files { return dayToClear.with(files{"bids.csv": bidHeader + rows}) }
	available := func(rows string) files {
		return dayToClear.with(files{"availability.csv": "start,minutes,resource,max_mw\n" + rows})
	}
	forward := settledDay.with(files{"meters.csv": ""})
	spinning := settledDay.adding("prices.csv", allDay("DA,@,60,system,spin,3"))
	town := allDay("@,60,town,energy,#,")
	expectWarnings(t, map[string]files{
		"quiet with no day-ahead award": unhedged,
		"quiet as a market to clear":    dayToClear,
		`"town" ` + early + ", so the energy is estimated from the RT awards": metered(hourly(0, 14, "@,60,town,12")).
			adding("awards.csv", hourly(14, 24, "RT,@,60,town,energy,12")),
		"quiet where the meter shows off": awarded(townAwards+hourly(0, 14, "DA,@,60,dam,energy,130")).
			editing("meters.csv", hourly(14, 24, "@,60,dam,131"), hourly(14, 24, "@,60,dam,0")),
		"quiet before tomorrow's RT": settledDay.adding("prices.csv", nextDay(dayAheadPrices)).
			adding("awards.csv", nextDay(damAwards+townAwards)),
		"quiet for daylight offers": bidding(town + hourly(6, 19, "@,60,dam,energy,#,0")),
		"quiet for an outage":       available(hourly(0, 6, "@,60,dam,0")),

		`meters.csv, row 39, column start: there is no reading for "town" ` +
			early: metered(hourly(0, 14, "@,60,town,12")),

		`no reading for "town" ` + late:  metered(hourly(3, 24, "@,60,town,12")),
		`no award or reading for "town"`: metered(""),
		`no reading for "town" from 2026-07-16T00:00`: unhedged.adding("prices.csv",
			nextDay(dayAheadPrices+realTimePrices)).adding("awards.csv", nextDay(damAwards)).
			adding("meters.csv", nextDay(damReadings)),
		`DA energy award for "dam", "town" ` +
			early: awarded(hourly(0, 14, "DA,@,60,dam,energy,130\nDA,@,60,town,energy,10")),
		`RT energy award for "town" ` + late: metered("").
			adding("awards.csv", hourly(3, 24, "RT,@,60,town,energy,12")),
		`DA award for "spin" ` +
			early: spinning.adding("awards.csv", hourly(0, 14, "DA,@,60,dam,spin,20")),
		`DA procurement for "spin" ` + early: spinning.adding("awards.csv", allDay("DA,@,60,dam,spin,20")).
			with(files{"procurement.csv": "stage,start,minutes,region,product,mw,price\n" +
				hourly(0, 14, "DA,@,60,system,spin,20,3")}),
		`RT row for "losses_mw" ` + early: settledDay.with(files{"summary.csv": "stage,start,minutes,losses_mw\n" +
			hourly(0, 14, "RT,@,60,2")}),
		"no RT interval runs " + early: forward.editing("prices.csv", hourly(14, 24, "RT,@,60,a,energy,50"), ""),
		"no DA interval runs " + late: dayToClear.editing("intervals.csv", hourly(0, 3, "DA,@,60"),
			"").with(files{"bids.csv": bidHeader + ",,town,energy,5,\n"}),
		`DA energy bid for "town" ` + late:   bidding(hourly(3, 24, "@,60,town,energy,#,")),
		`DA energy bid for "dam" ` + early:   bidding(town + hourly(0, 14, "@,60,dam,energy,200,20")),
		`DA availability for "dam" ` + early: available(hourly(0, 14, "@,60,dam,#")),
		`DA spin requirement for "system" ` + early: dayToClear.
			with(files{"requirements.csv": "start,region,product,mw\n" + hourly(0, 14, "@,system,spin,20")}),
	})
}

func TestRowsStampedWithTheirEndsAreRefused(t *testing.T) {
	network := dayToClear.with(files{"buses.csv": "bus\na\nb\n", "branches.csv": "branch,from,to,x\nline,a,b,0.1\n"})
	for name, rows := range map[string][2]string{
		"bids.csv":         {bidHeader, "@,60,town,energy,#,"},
		"requirements.csv": {"start,region,product,mw\n", "@,system,spin,#"},
		"availability.csv": {"stage,start,resource,max_mw\n", "DA,@,dam,#"},
		"ratings.csv":      {"start,branch,limit_mw\n", "@,line,#"},
	} {
		stamped := func(first, end int) files {
			return network.with(files{name: rows[0] + hourly(first, end, rows[1])})
		}
		_, err := market.ReadFS(stamped(1, 25).fs())
		if want := name + ", row 25, column start: the rows of"; err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		if _, err := market.ReadFS(stamped(0, 25).fs()); err != nil {
			t.Errorf("with one row too many: %v", err)
		}

		// Such a day may be in a ledger, with its results: it can still be read back, and corrected.
		m, err := market.ReadFS(settledDay.with(stamped(1, 25)).fs())
		if err != nil || !strings.Contains(market.Faults(m.Warnings).Error(), "each interval's end") {
			t.Fatalf("with results, %s gives %v and no warning", name, err)
		}
		m.Results = nil
		if _, err := market.FromTables(maps.Collect(m.Tables())); err != nil {
			t.Errorf("stored %s: %v", name, err)
		}
	}
}

func TestALargeValueOfTheWrongSignIsNamedHoweverRare(t *testing.T) {
	reading := func(mwh string) files { return settledDay.editing("meters.csv", "town,12", "town,"+mwh) }
	exporting := func(mwh string) files { return reading(mwh).editing("resources.csv", "load,a,,", "load,a,-8,") }
	expectWarnings(t, map[string]files{
		"quiet for panels on a roof":     reading("-2"),
		"quiet where they were foreseen": reading("-1").editing("awards.csv", "town,energy,10", "town,energy,0.5"),
		"quiet within a negative min_mw": exporting("-9"),
		"quiet for a plant that tripped": settledDay.editing("meters.csv", "dam,131", "dam,-8"),

		`row 26, column mwh: this reading of "town" comes to -12 MW, though its award for that time is 10 MW`: reading(
			"-12"),
		`"town" comes to -25 MW, though`: exporting("-25"),
		"-7 MW, though its positive readings that day have a median of 12 MW": reading("-7").
			editing("awards.csv", townAwards, ""),
		"-3 MW, though its award for that time is 3 MW": reading("-3").
			editing("awards.csv", "town,energy,10", "town,energy,3"),
		"allows it (also rows 31, 32, 33, 34, 35 and 14 others, up to row 49)": settledDay.
			editing("meters.csv", hourly(4, 24, "@,60,town,12"), hourly(4, 24, "@,60,town,-12")),
		`award of "town" comes to -10 MW, though its positive awards`: settledDay.
			editing("awards.csv", "town,energy,10", "town,energy,-10"),
	})
}

func TestImplausiblePricesAreNamed(t *testing.T) {
	price := func(p string) files { return settledDay.editing("prices.csv", "energy,40", "energy,"+p) }
	firstHours := func(count int, p string) files {
		return settledDay.editing("prices.csv",
			hourly(0, count, "DA,@,60,a,energy,40"), hourly(0, count, "DA,@,60,a,energy,"+p))
	}
	reserve := func(p string) files {
		return settledDay.adding("prices.csv", hourly(0, 23, "DA,@,60,system,spin,0.1")+
			hourly(23, 24, "DA,@,60,system,spin,"+p))
	}
	expectWarnings(t, map[string]files{
		"quiet in scarcity":             price("30000"),
		"quiet when reserves are short": reserve("2000"),
		"quiet for half a free day":     firstHours(12, "0"),
		"quiet after a glut":            firstHours(16, "0.01"),
		"quiet where nothing settles":   settledDay.adding("prices.csv", hourly(0, 1, "DA,@,60,b,energy,4000000")),

		`nearly every DA energy price on 2026-07-15 is zero at "a"`:       firstHours(23, "0"),
		"and 12 others, up to row 19":                                     firstHours(18, "0"),
		`row 2, column price: this DA energy price at "a" is 4,000,000`:   price("4000000"),
		"is -40,000, at least 1000 times the median energy price":         price("-40000"),
		"check the number (also rows 3, 4)":                               firstHours(3, "90000"),
		`row 73, column price: this DA spin price at "system" is 500,000`: reserve("500000"),
	})
}

func TestTablesThatStopShortAreNamed(t *testing.T) {
	noAwards := settledDay.with(files{"awards.csv": awardHeader})
	metered := func(rows string) files {
		return dayToClear.adding("intervals.csv", allDay("RT,@,60")).with(files{"meters.csv": meterHeader + rows})
	}
	expectWarnings(t, map[string]files{
		"quiet in real time alone":  noAwards.editing("prices.csv", dayAheadPrices, ""),
		"quiet with awards of zero": noAwards.adding("awards.csv", allDay("DA,@,60,town,energy,0")),
		"quiet when read all day":   metered(allDay("@,60,town,#")),

		"awards.csv: has no rows, though there are DA prices": noAwards,
		`"town" from 2026-07-15T12:00:00Z to 2026-07-16T00:00:00Z, so the energy is estimated`: metered(
			hourly(0, 12, "@,60,town,#")),
		`"town" from 2026-07-15T00:00:00Z to 2026-07-15T02:00:00Z, so the energy is estimated`: metered(
			hourly(2, 24, "@,60,town,#")),
	})
}
