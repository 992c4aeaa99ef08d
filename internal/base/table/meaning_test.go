package table

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// offers reads a table of bids in New York, and returns its rows, faults and warnings as text.
func offers(data, currency string) (rows, faults, warnings string) {
	r := NewReader(Bytes("b.csv", []byte(data)),
		Style{Zone: must(time.LoadLocation("America/New_York")), Currency: currency})
	resource := r.Required("resource")
	mw := r.Required("mw").Numeric()
	price := r.Optional("price").Numeric().MistakenFor("offer price")
	start := r.Optional("start")
	r.Optional("minutes", "seconds")
	r.Optional("stage")
	r.Optional("limit_mw").Numeric()
	r.Optional("x").Numeric().In(PerUnit)
	for range r.Rows() {
		rows += fmt.Sprintf("%s %s@%s", resource.Text(), mw.Decimal(), price.Decimal())
		if t := start.Time(); !t.IsZero() {
			rows += t.Format(" 15:04")
		}
		rows += ";"
	}
	return rows, r.Faults().Error(), Faults(r.Warnings()).Error()
}

// A meaningTest is a file, with | for a line's end, and what must come of it.
type meaningTest struct{ file, rows, fault, warning string }

func runMeaningTests(t *testing.T, tests []meaningTest) {
	t.Helper()
	for _, test := range tests {
		rows, faults, warnings := offers(strings.ReplaceAll(test.file, "|", "\n")+"\n", "USD")
		isWrong := test.fault == "" && (rows != test.rows || !mentions(warnings, test.warning))
		if isWrong || !mentions(faults, test.fault) {
			t.Errorf("%s\nrows %q\nfaults %q\nwarnings %q", test.file, rows, faults, warnings)
		}
	}
}

func TestAUnitIsHonouredOrRefused(t *testing.T) {
	runMeaningTests(t, []meaningTest{
		{file: "resource,mw,price,unit|G,5,20,MW|H,5,20,", rows: "G 5@20;H 5@20;"},
		{file: "resource,mw,price,unit|G,5,20,MW|H,5,20,kW",
			fault: `row 3, column unit: says "kW", but mw must be in MW`},
		{file: "resource,mw,UOM|G,5,kilowatt-hours", fault: "column UOM"},
		{file: "resource,mw,UOM|G,5,barrels", fault: "is no unit or currency that is known"},
		{file: "resource,mw,Einheit|G,5,kWh", fault: "column Einheit"},
		{file: "resource,,mw|G,kW,5", fault: `row 2: says "kW"`},
		{file: "resource,mw,unit|G,5,Mvar", fault: `says "Mvar"`},
		{file: "resource,mw,minutes,unit|G,5,60,MWh", rows: "G 5@0;"},
		{file: "resource,mw,minutes,unit|G,5,15,MWh", fault: `says "MWh", but mw must be in MW`},
		{file: "resource,mw,price,price_unit|G,5,20,USD per MWh", rows: "G 5@20;", warning: "price_unit"},
		{file: "resource,mw,price,price_unit|G,5,20,c/kWh", fault: "price must be in the currency USD for each MWh"},
		{file: "resource,mw,price,unit|G,5,20,$/MW-day", fault: "$/MW-day"},
		{file: "resource,mw,price,unit|G,5,20,CT|H,5,20,Unit 2", rows: "G 5@20;H 5@20;", warning: `"unit" is ignored`},
		{file: "resource,mw,fuel unit,note|G,5,MMBtu,kW", rows: "G 5@0;", warning: "fuel unit"},
		{file: "resource,mw,multiplier|G,5,1.0|H,5,1000", fault: "row 3, column multiplier"},

		{file: "resource,mw (MW),Price ($/MWh),x (p.u.)|G,5,20,1", rows: "G 5@20;"},
		{file: "resource,mw,price_usd_per_mwh|G,5,20", rows: "G 5@20;"},
		{file: "resource,mw,Price ($/kWh)|G,5,20", fault: "column Price ($/kWh)"},
		{file: "resource,mw,Price in cents|G,5,20", fault: `says "cents"`},
		{file: "resource,mw,Price (¢)|G,5,20", fault: `says "¢"`},
		{file: "resource,mw,limit_kw|G,5,20", fault: "head the column limit_mw"},
		{file: "resource,mw,x (%)|G,5,20", fault: "x must be in per unit"},
		{file: "resource,mw,limit_mw,limit_kw,limit_mwh|G,5,1,1000,4", rows: "G 5@0;", warning: "limit_kw"},
		{file: "resource,mw,Offer Price|G,5,20", fault: "give it in a column price"},

		{file: "Offers in MW for ALL units|resource,mw|G,5", rows: "G 5@0;"},
		{file: "# converted from kW|resource,mw|G,5", rows: "G 5@0;"},
		{file: "# All values in kW.|resource,mw|G,5", fault: `row 1: the title says "kW"`},
	})
}

func TestACurrencyIsTheStylesOrRefused(t *testing.T) {
	runMeaningTests(t, []meaningTest{
		{file: "resource,mw,price,currency|G,5,$20,usd|H,5,US$20,$", rows: "G 5@20;H 5@20;"},
		{file: "resource,mw,price|G,5,(20 €)",
			fault: `column price: "(20 €)" says "€", but price must be in the currency USD`},
		{file: "resource,mw,price|G,5,C$20", fault: `says "C$"`},
		{file: "resource,mw,price|G,$5,20", rows: "G 5@20;", warning: "is written as money"},
		{file: "resource,mw,price,Ccy|G,5,20,SEK", fault: "column Ccy"},
		{file: "resource,mw,price,currency|G,5,20,doubloons", fault: "doubloons"},
		{file: "resource,mw,price,Währung|G,5,20,EUR", fault: "column Währung"},
		{file: "resource,mw,price,original currency|G,5,20,EUR", rows: "G 5@20;", warning: "is ignored"},
		{file: "resource,mw,currency|G,5,EUR", rows: "G 5@0;", warning: "is ignored"},
		{file: "resource,mw,Price (€)|G,5,20", fault: `says "€"`},
		{file: "resource,mw,PriceEUR|G,5,20", fault: `says "EUR"`},
		{file: "Currency: EUR|resource,mw,price|G,5,20", fault: `the title says "EUR"`},
	})
	fits := map[string]string{
		"EUR": "€", "GBP": "£", "CAD": "$ C$ CA$", "AUD": "$ A$", "MXN": "$", "BRL": "$ R$", "JPY": "¥ ￥", "CNY": "¥ ￥",
		"INR": "₹", "KRW": "₩", "TRY": "₺", "RUB": "₽", "UAH": "₴", "CHF": "",
	}
	for code, own := range fits {
		for sign := range strings.FieldsSeq("€ £ $ C$ CA$ A$ R$ US$ ¥ ￥ ₹ ₩ ₺ ₽ ₴") {
			_, faults, _ := offers("resource,mw,price\nG,5,"+sign+"20\n", code)
			if want := strings.Contains(" "+own+" ", " "+sign+" "); want != (faults == "") {
				t.Errorf("%s20 in %s has the faults %q", sign, code, faults)
			}
		}
	}
}

func TestATimeInAnExtraColumnMustAgreeWithTheStart(t *testing.T) {
	const one = "G,5,2025-07-15 01:00,"
	runMeaningTests(t, []meaningTest{
		{file: "resource,mw,start,Hour Ending|" + one + "2|" + one + "2", rows: "G 5@0 01:00;G 5@0 01:00;"},
		{file: "resource,mw,start,HE|" + one + "1", fault: `column HE: "1" is not the hour of start`},
		{file: "resource,mw,start,hour|G,5,2025-07-15,14", fault: "is not the hour of start"},
		{file: "resource,mw,start,hour|" + one + "1|H,5,2025-07-15 23:00,24:00", rows: "G 5@0 01:00;H 5@0 23:00;"},
		{file: "resource,mw,start,HE|G,5,2025-11-02 01:00-05:00,02X|H,5,2025-11-02 23:00,25",
			rows: "G 5@0 01:00;H 5@0 23:00;"},
		{file: "resource,mw,hour_ending|G,5,14", fault: "only the column start is read"},
		{file: "resource,mw,interval|G,5,14", fault: "only the column start is read"},
		{file: "resource,mw,start (hour ending)|G,5,2025-07-15 01:00", fault: "the times end their intervals"},
		{file: "Times are hour-ending|resource,mw,start|G,5,2025-07-15 01:00", fault: "the times end their intervals"},

		{file: "resource,mw,start,minutes,end|" + one + "15,01:15", rows: "G 5@0 01:00;", warning: "end"},
		{file: "resource,mw,start,minutes,end|" + one + "60,2025-07-15 01:59", rows: "G 5@0 01:00;", warning: "end"},
		{file: "resource,mw,start,minutes,end|" + one + "60,2025-07-15 01:15", fault: "is not the end"},
		{file: "resource,mw,start,end|" + one + "2025-07-15 09:00", fault: "is not the end"},

		{file: "resource,mw,start,timezone|" + one + "EDT|" + one + "EDT", rows: "G 5@0 01:00;G 5@0 01:00;"},
		{file: "resource,mw,start,tz|" + one + "America/Toronto", rows: "G 5@0 01:00;"},
		{file: "resource,mw,start,tz|" + one + "EPT", rows: "G 5@0 01:00;"},
		{file: "resource,mw,start,utc_offset|" + one + "-04:00", rows: "G 5@0 01:00;"},
		{file: "resource,mw,start,tz|G,5,2025-07-15 05:00Z,UTC", rows: "G 5@0 01:00;"},
		{file: "resource,mw,start,Time Zone|" + one + "UTC", fault: "would be read in America/New_York"},
		{file: "resource,mw,start,tz|" + one + "EST", fault: `says "EST"`},
		{file: "resource,mw,start,zone|" + one + "America/Chicago", fault: "column zone"},
		{file: "resource,mw,start,zone|" + one + "Central", rows: "G 5@0 01:00;", warning: "zone"},
		{file: "resource,mw,start_utc|G,5,2025-07-15 05:00Z", rows: "G 5@0 01:00;"},
		{file: "resource,mw,Start (UTC)|G,5,2025-07-15 05:00", fault: `says "UTC"`},
		{file: "All times are in UTC|resource,mw,start|G,5,2025-07-15 05:00", fault: `says "UTC"`},
		{file: "Exported at 10:00 UTC|resource,mw,start|G,5,2025-07-15 05:00", rows: "G 5@0 05:00;"},
	})
}

func TestRowsThatAnExtraColumnTellsApartAreNotAddedUp(t *testing.T) {
	runMeaningTests(t, []meaningTest{
		{file: "resource,mw,Bid Version|G,5,1|G,6,2",
			fault: `row 3, column Bid Version: "2" tells this row from row 2`},
		{file: "resource,mw,version|G,5,1|G,6,1|H,6,2", rows: "G 5@0;G 6@0;H 6@0;", warning: "is ignored"},
		{file: "resource,mw,start,period|G,5,2025-07-15,1|G,6,2025-07-15,2", fault: "tells this row from row 2"},
		{file: "resource,mw,date|G,5,2025-07-15|H,6,2025-07-16", fault: "only the column start is read"},
		{file: "resource,mw,market|G,5,DAM|H,6,RTM", fault: "only the column stage is read"},
		{file: "resource,mw,Stunde|G,5,1|G,5,2", rows: "G 5@0;G 5@0;",
			warning: "only this ignored column tells the row from row 2"},
		{file: "resource,mw,side|G,5,sell|L,5,buy|G,-2,buy", rows: "G 5@0;L 5@0;G -2@0;", warning: "is ignored"},
		{file: "resource,mw,direction|G,5,export|G,2,import", fault: "make one direction negative"},
	})
	_, faults, warnings := offers("resource,mw,block,note\nG,5,1,cheap\nG,5,2,dear\n", "USD")
	if faults != "" || strings.Contains(warnings, "both count") {
		t.Errorf("equal blocks drew %s%s", faults, warnings)
	}
}

func TestAStruckOutRowNeverCountsUnseen(t *testing.T) {
	runMeaningTests(t, []meaningTest{
		{file: "resource,mw|G,5|# H,6", fault: `row 3: starts with "# H"`},
		{file: "start,resource,mw|#,H,6", fault: `row 2: starts with "#"`},
		{file: "resource,mw|// H,6", fault: "as if struck out"},
		{file: "resource,mw|G,5|# a remark,|#another", rows: "G 5@0;"},
		{file: "resource,mw|G,5|#1,6", rows: "G 5@0;#1 6@0;"},
		{file: "mw,resource|6,# 1", rows: "# 1 6@0;"},
		{file: "resource,mw|#H,6", rows: "#H 6@0;", warning: "row 2: starts with #"},
		{file: "resource,mw|101,5|#102,6", rows: "101 5@0;#102 6@0;", warning: "row 3: starts with #"},
		{file: "resource,mw,status|G,5,final|H,6,Withdrawn", fault: `row 3, column status: "Withdrawn" marks the row`},
		{file: "resource,mw,is_deleted|G,5,no|H,6,TRUE", fault: "row 3, column is_deleted"},
		{file: "resource,mw,active|G,5,Y|H,6,N", fault: "row 3, column active"},
	})
}

func TestHowASheetShowsARow(t *testing.T) {
	text := func(s string) string { return `<c t="inlineStr"><is><t>` + s + `</t></is></c>` }
	number := func(style int) string { return fmt.Sprintf(`<c s="%d"><v>5</v></c>`, style) }
	plain := text("G") + number(0) + number(0)
	tests := []struct{ row, after, fault, warning string }{
		{row: `<row>` + text("G") + number(2) + number(5) + number(1)},
		{row: `<row>` + text("G") + number(1), fault: "row 2: is struck through"},
		{row: `<row><c t="s"><v>0</v></c>` + number(0), fault: "row 2: is struck through"},
		{row: `<row hidden="1">` + plain, fault: "row 2: is hidden"},
		{row: `<row hidden="false">` + plain},
		{row: `<row hidden="true">` + plain, after: `<autoFilter><filterColumn/></autoFilter>`,
			warning: "hidden by a filter"},
		{row: `<row>` + text("G") + number(3), fault: `column mw: "5" says "kW"`},
		{row: `<row>` + text("G") + number(0) + number(4), fault: `column price: "5" says "€"`},
	}
	for _, test := range tests {
		book := zipped(
			"xl/workbook.xml", `<workbook xmlns:r="r"><sheets><sheet name="p" r:id="a"/></sheets></workbook>`,
			"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="a" Type="x/worksheet" Target="p.xml"/>
				<Relationship Type="x/sharedStrings" Target="s.xml"/>
				<Relationship Type="x/styles" Target="f.xml"/></Relationships>`,
			"xl/s.xml", `<sst><si><r><rPr><strike/></rPr><t>G</t></r></si></sst>`,
			"xl/f.xml", `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0.0\ &quot;kW&quot;"/>
				<numFmt numFmtId="165" formatCode="#,##0.00\ [$€-407]"/>
				<numFmt numFmtId="166" formatCode="_(&quot;$&quot;* #,##0.00_)"/></numFmts>
				<fonts><font/><font><strike/></font><font><strike val="0"/></font></fonts>
				<cellXfs><xf/><xf fontId="1"/><xf fontId="2"/>
				<xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="166"/></cellXfs>
				</styleSheet>`,
			"xl/p.xml", `<worksheet><sheetData><row>`+text("resource")+text("mw")+text("price")+text("unit")+`</row>`+
				test.row+`</row></sheetData>`+test.after+`</worksheet>`)
		rows, faults, warnings := offers(book, "USD")
		if !mentions(faults, test.fault) || !strings.Contains(warnings, test.warning) ||
			faults == "" && rows != "G 5@5;" {
			t.Errorf("%s: read as %q, with %q and %q", test.row, rows, faults, warnings)
		}
	}
}
