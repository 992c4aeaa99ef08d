package table

import "testing"

func TestATitleOrACommentSpeaksOfEveryRow(t *testing.T) {
	const body = "resource,mw,price,start|G,5,20,2025-07-15 01:00"
	check := func(line, fault, warning string) {
		t.Helper()
		for _, file := range []string{line + "|" + body, body + "|# " + line} {
			runMeaningTests(t, []meaningTest{{file, "G 5@20 01:00;", fault, warning}})
		}
	}
	for line, fault := range map[string]string{
		"Readings in kilowatt-hours":              `says "kilowatt-hours"`,
		"All values in kilowatt hours for July":   `says "kilowatt hours"`,
		"Hourly kWh readings":                     `says "kWh"`,
		"Meter data - kWh":                        `says "kWh"`,
		"Units: Wh":                               `says "Wh"`,
		"Converted from MW to kW":                 `says "kW"`,
		"Values in thousands":                     `says "thousands"`,
		"All amounts in EUR":                      `says "EUR"`,
		"All amounts in EUR 2025-07-15":           `says "EUR"`,
		"Prices in Canadian dollars":              `says "Canadian dollars"`,
		"Prices in pounds sterling":               `says "pounds sterling"`,
		"Prices in cents per kilowatt-hour":       `says "cents per kilowatt-hour"`,
		"Prices (c/kWh)":                          `says "c/kWh"`,
		"Prices per kWh":                          `says "per kWh"`,
		"Currency: SEK":                           `says "SEK"`,
		"Timestamps: Pacific Time":                `says "Pacific Time"`,
		"Time zone: Central":                      `says "Central"`,
		"Meter data (UTC)":                        `says "UTC"`,
		"Coordinated Universal Time":              `says "Coordinated Universal Time"`,
		"Offers in Central European Time":         `says "Central European Time"`,
		"Hour ending 1 to 24":                     "the times end their intervals",
		"Readings are period-ending":              "the times end their intervals",
		"Timestamps mark the end of the interval": "the times end their intervals",
	} {
		check(line, fault, "")
	}
	for _, line := range []string{
		"Meter data for the period ending 2025-07-15", "Billing period ending July 2025", "Outage in hour ending 14",
		"Offers in megawatts", "Prices in US dollars per megawatt-hour for July", "Prices in $/MWh",
		"Prices in ALL zones", "The 500 kW array", "Converted from kWh to MWh", "Who owns the European audit",
		"A fee of EUR 500",
		"Times are Eastern Daylight Time", "Timestamps: Eastern Time", "Exported at 10:00 Pacific Time",
		"Times converted from UTC to Eastern Time", "Times converted from UTC", "Pacific Gas offers",
	} {
		check(line, "", "")
	}
	check("The old meter was read in kWh", "", `mentions "kWh"`)
	check("Fees of the EUR account", "", `mentions "EUR"`)
}

func TestALengthOrATimeBasisMustAgreeWithTheRow(t *testing.T) {
	const row = "|G,5,2025-07-15 01:00,60,"
	var tests []meaningTest
	add := func(heading, cell, fault string) {
		file := "resource,mw,start,minutes," + heading + row + cell
		tests = append(tests, meaningTest{file, "G 5@0 01:00;", fault, "is ignored"})
	}
	for _, cell := range []string{"15", "15 min", "PT15M", "00:15", "0.25", "half-hourly", "60 s"} {
		add("duration", cell, "is not the length")
	}
	for _, cell := range []string{"60", "1", "3600", "PT1H", "01:00:00", "hourly", ""} {
		add("Interval Length", cell, "")
	}
	add("outage duration", "15", "")
	add("time_basis", "interval ending", "the times end their intervals")
	add("Timestamp Convention", "HE", "the times end their intervals")
	add("time_basis", "UTC", `says "UTC"`)
	add("time_basis", "interval beginning", "")
	add("dispute_status", "rejected", "")
	add("bid_status", "rejected", "marks the row as struck out")
	runMeaningTests(t, tests)
}
