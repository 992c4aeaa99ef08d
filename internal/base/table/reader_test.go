package table

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
)

// payments reads a small table, and returns its rows, faults and warnings as text.
func payments(data string, style Style) (rows, faults, warnings string) {
	r := NewReader(Bytes("p.csv", []byte(data)), style)
	payer := r.Required("payer")
	amount := r.Required("amount")
	day := r.Required("paid_on")
	note := r.Optional("note")
	for range r.Rows() {
		rows += fmt.Sprintf("%s|%s|%s|%s\n", payer.Text(), amount.Decimal(), day.Day(), note.Text())
	}
	return rows, r.Faults().Error(), Faults(r.Warnings()).Error()
}

const (
	clean     = "payer,amount,paid_on,note\nMüller,-1234.5,2026-03-04,\"a, \"\"b\"\"\nc\"\n007,20,2026-03-14,\n"
	cleanRows = "Müller|-1234.5|2026-03-04|a, \"b\"\nc\n007|20|2026-03-14|\n"
	heading   = "payer,amount,paid_on,note\n"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(err error) { must(0, err) }

func encoded(e encoding.Encoding, text string) string { return must(e.NewEncoder().String(text)) }

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	must(io.WriteString(w, text))
	check(w.Close())
	return b.String()
}

func zipped(namesAndTexts ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for i := 0; i < len(namesAndTexts); i += 2 {
		must(io.WriteString(must(w.Create(namesAndTexts[i])), namesAndTexts[i+1]))
	}
	check(w.Close())
	return b.String()
}

func TestEveryFormGivesTheCleanRows(t *testing.T) {
	const note = "\"a, \"\"b\"\"\nc\""
	forms := map[string]string{
		"clean":            clean,
		"mark":             "\ufeff" + clean,
		"CRLF":             strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(clean, "\n", "\r"),
		"no last line end": strings.TrimSuffix(clean, "\n"),
		"UTF-16":           encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16, no mark":  encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"decomposed":       strings.Replace(clean, "ü", "u\u0308", 1),
		"gzip":             gzipped(clean),
		"zip":              zipped("a/p.csv", clean, "__MACOSX/a/._p.csv", "x"),
		"fenced":           "```csv\n" + clean + "```\n",
		"titles":           "\"Big\" report,,,\n# Exported today\n\n" + clean + ",,,\n \n# End\n",
		"joined":           strings.Replace(clean, "007", heading+"007", 1),
		"German": "sep=;\nPayer;Amount;Paid On;Note;;\nMüller;-1.234,50 €;04.03.2026;" + note +
			";;\n007;20;14.03.2026;;;\n",
		"American": "NOTE, PAID-ON , Amount,Payer\n" + note +
			", 3/4/2026, \"($1,234.50)\" , Müller\n,3/14/2026,$20,007\n",
		"tabs": "payer\tamount\tpaid_on\tnote\nMüller\t1 234,5-\t4 Mar 2026\t" + note +
			"\n007\t2e1\tMarch 14, 2026\t\n",
	}
	for name, form := range forms {
		if rows, faults, warnings := payments(form, Style{}); rows != cleanRows || faults+warnings != "" {
			t.Errorf("%s: read as\n%s%s%s", name, rows, faults, warnings)
		}
	}
}

func TestCodePages(t *testing.T) {
	rows, faults, warnings := payments(encoded(charmap.Windows1252, clean), Style{})
	if rows != cleanRows || faults != "" ||
		!strings.Contains(warnings, "row 2: is not Unicode, and was read in windows-1252 as \"Müller") {
		t.Errorf("windows-1252 read as\n%s%s%s", rows, faults, warnings)
	}
	for _, page := range []struct {
		name, payer string
		encoding.Encoding
	}{{"windows-1251", "Энергия", charmap.Windows1251}, {"cp932", "東電", japanese.ShiftJIS},
		{"cp1250", "Elektrownia Łódź", charmap.Windows1250}} {
		file := encoded(page, heading+page.payer+",1,2026-01-01,\n")
		if _, faults, _ := payments(file, Style{}); !strings.Contains(faults, "give the setting encoding") {
			t.Errorf("%s was guessed at: %q", page.name, faults)
		}
		if rows, faults, _ := payments(file, Style{Encoding: page.name}); rows != page.payer+"|1|2026-01-01|\n" {
			t.Errorf("%s read as %s%s", page.name, rows, faults)
		}
	}
}

func TestFaultsAndWarnings(t *testing.T) {
	const row = "A,1,2026-01-01,\n"
	tests := []struct{ file, fault, warning string }{
		{"", "p.csv: has no header row: it needs the columns payer, amount, paid_on", ""},
		{"payer,amout,paid_on\n", `row 1, column amount: the column is missing; is it the one headed "amout"?`,
			`"amout" is ignored`},
		{"payer,Net Amount Due,Date Paid On\n", `is it the one headed "Date Paid On"?`, `did you mean "paid_on"?`},
		{"payer,amount,paid_on,Amount\n", "column amount: the column appears twice", ""},
		{"payer,amount,paid_on,notes\n" + row, "", `the unknown column "notes" is ignored; did you mean "note"?`},
		{heading + "A,1,234,2026-01-01,x\n", "row 2: has 5 cells, but the header has 4", ""},
		{heading + row + "A,1,2026-01-01,,\n", "", "row 3: differs in length"},
		{heading + "A,1,2026-01-01\n", "", "row 2: has fewer cells"},
		{heading + "A,1,2026-01-01", "row 2: has 3 of 4 cells and no line end", ""},
		{heading + row + "A,1,2026-01-01,\"cut\noff", "row 3: a quote is never closed", ""},
		{heading + "A,1,2026-01-01,\"x\n" + "B,1,2026-01-01,\"y\"\n", "row 2: cell 4 has text after its closing quote",
			""},
		{heading + ",1,2026-01-01,\n", "row 2, column payer: is blank", ""},
		{heading + "#N/A,1,2026-01-01,\n", "is a spreadsheet's error", ""},
		{heading + "A\x00B,1,2026-01-01,\n", "holds a control character", ""},
		{heading + "M\xc3\xa9ll\xe9r,1,2026-01-01,\n", "save the file as UTF-8", ""},
		{row + heading + row, "row 1: looks like data, but stands above the header", ""},
		{",payer,amount,paid_on\n0,A,1,2026-01-01\n", "", "a column with no heading"},
		{gzipped(clean)[:40], "is cut off", ""},
		{zipped("a.csv", clean, "b.csv", clean), "is an archive of 2 files", ""},
		{gzipped(gzipped(gzipped(gzipped(clean)))), "is packed more than 3 times", ""},
		{oleMagic + "....", "is an .xls workbook", ""},
		{heading + strings.Repeat("x", MaxCell+1) + row, "column payer: is longer than the limit", ""},
		{heading + strings.Repeat("x", MaxRowBytes+1), "row 2: is longer than the limit", ""},
		{heading + "\"" + strings.Repeat("xxxxxxx\n", MaxRowBytes/4), "row 2: a quote is not closed within the limit",
			""},
		{heading + strings.Repeat("A,x,2026-01-01,\n", MaxFaults+7), "p.csv: further faults not listed: 7", ""},
		{heading + strings.Repeat(",x,x,\n", 50_000), "before reading stopped at row 33369", ""},
	}
	for _, test := range tests {
		_, faults, warnings := payments(test.file, Style{})
		if !mentions(faults, test.fault) || !mentions(warnings, test.warning) {
			t.Errorf("%.80q:\nfaults %.200q, want %q\nwarnings %q, want %q", test.file, faults, test.fault, warnings,
				test.warning)
		}
	}
}

// mentions reports whether got has want in it, or is empty if want is.
func mentions(got, want string) bool { return strings.Contains(got, want) && (want != "" || got == "") }

func TestUnpackedSizeIsRefusedUnread(t *testing.T) {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	must(w.CreateRaw(&zip.FileHeader{Name: "p.csv", Method: zip.Deflate, UncompressedSize64: MaxUnpacked + 1}))
	check(w.Close())
	if _, faults, _ := payments(b.String(), Style{}); !strings.Contains(faults, "limit of 1024 MiB") {
		t.Errorf("faults: %q", faults)
	}
}

// column reads cells as one column of a file with semicolons, and returns its values or else its faults.
func column(style Style, read func(*Field) string, cells ...string) string {
	r := NewReader(Bytes("", []byte("v;\n"+strings.Join(cells, ";\n")+";\n")), style)
	f := r.Required("v").Key()
	var values []string
	for range r.Rows() {
		values = append(values, read(f))
	}
	if r.Err() != nil {
		return r.Err().Error()
	}
	if len(r.Warnings()) > 0 {
		values = append(values, "(warned)")
	}
	return strings.Join(values, " ")
}

func number(f *Field) string  { return f.Decimal().String() }
func instant(f *Field) string { return f.Time().Format("2006-01-02T15:04:05-07") }

type columnTest struct {
	style Style
	cells string // separated by |
	want  string // the values, or after ! a part of the one fault
}

func runColumnTests(t *testing.T, read func(*Field) string, tests []columnTest) {
	t.Helper()
	for _, test := range tests {
		got := column(test.style, read, strings.Split(test.cells, "|")...)
		fault, fails := strings.CutPrefix(test.want, "!")
		if fails && (!strings.Contains(got, fault) || strings.Contains(got, "\n")) || !fails && got != test.want {
			t.Errorf("%s: got %s, want %s", test.cells, got, test.want)
		}
	}
}

func TestNumbers(t *testing.T) {
	comma := Style{DecimalMark: DecimalComma}
	point := Style{DecimalMark: DecimalPoint}
	tests := []columnTest{
		{cells: "1.50|-0|.5|5.|+3|1e3|1.5E-2|0.125", want: "1.5 0 0.5 5 3 1000 0.015 0.125"},
		{cells: "(5)|5-|−5|-$5|$-5|$(5)|(5 €)|R$ 5|１２", want: "-5 -5 -5 -5 -5 -5 -5 5 12"},
		{cells: "1,234,567.5|1'234.5|12,34,567|1\u00a0234", want: "1234567.5 1234.5 1234567 1234"},
		{cells: "123456789012345678901234.567891", want: "123456789012345678901234.567891"},
		{cells: "1,234|2.5", want: "1234 2.5"},
		{cells: "1,234|2,5", want: "1.234 2.5"},
		{cells: "1.234|2,5", want: "1234 2.5"},
		{cells: "1.234|2.5", want: "1.234 2.5"},
		{cells: "1,234|0,125", want: "1.234 0.125"},
		{cells: "1.234|5.678", want: "!give the setting decimal_mark"},
		{cells: "1,234|5,678", want: "!give the setting decimal_mark"},
		{cells: "1.250|800", want: "!give the setting decimal_mark"},
		{cells: "40.000", want: "!give the setting decimal_mark"},
		{cells: "2.5|2,5", want: "!write them all one way"},
		{comma, "1,234|1.234", "1.234 1234"},
		{point, "1,234|1.234", "1234 1.234"},
		{comma, "1.234|2.5", "1.234 2.5"},
		{cells: "1e31", want: "!beyond the limit"},
		{cells: "1e-9999", want: "!beyond the limit"},
		{cells: "0." + strings.Repeat("1", 31), want: "!limit of 30 digits"},
	}
	notNumbers := []string{
		"NaN", "inf", "-", ".", "1,23,4", "1,234,56", "1,,234", "01,234.5", "1234,567.8", "1 234,567.8",
		"1e", "e5", "1.2.3", "--1", "(-1)", "1 2", "5²", "5¢", "5%", "0x10", "1_000", "1e99999999", "5 MW",
	}
	for _, bad := range notNumbers {
		tests = append(tests, columnTest{cells: bad, want: "!is not a number"})
	}
	runColumnTests(t, number, tests)
	runColumnTests(t, func(f *Field) string { return f.Share().Decimal.String() },
		[]columnTest{{cells: "40%|12,5 %|1", want: "0.4 0.125 1"}})
	runColumnTests(t, func(f *Field) string { return fmt.Sprint(f.Float()) }, []columnTest{
		{cells: "-0|0,1|1e-300", want: "0 0.1 1e-300"},
		{cells: "1e400", want: "!too large"},
	})
}

func TestADecimalCommaAgainstACommaSeparatedFile(t *testing.T) {
	comma := Style{DecimalMark: DecimalComma}
	if _, faults, _ := payments(heading+"A,21.125,2026-01-01,2026-01-01T13:00:00Z\n", comma); faults == "" {
		t.Error("a table that we never write was taken for ours, by its times alone")
	}
	_, faults, _ := payments(heading+"A,21.125,2026-01-01,\n", comma)
	if !strings.Contains(faults, "add a 0 after the decimals") {
		t.Errorf("a user's row has the faults %q", faults)
	}
	rows, faults, _ := payments(heading+"A,21.1250,2026-01-01,\n", comma)
	if rows != "A|21.125|2026-01-01|\n" || faults != "" {
		t.Errorf("the cure was read as %s%s", rows, faults)
	}
}

func TestAHintWarnsOfAnotherUnit(t *testing.T) {
	for heading, warns := range map[string]bool{"kWh": true, "MW": true, "Usage (MWh)": false} {
		r := NewReader(Bytes("", []byte("resource,"+heading+"\n")), Style{})
		r.Required("resource")
		r.Required("mwh")
		for range r.Rows() {
			t.Fatal("a row was read")
		}
		got := r.Faults().Error()
		if !strings.Contains(got, heading) || strings.Contains(got, "convert its numbers") != warns {
			t.Errorf("%s: %s", heading, got)
		}
	}
}

func TestTimes(t *testing.T) {
	york := Style{Zone: must(time.LoadLocation("America/New_York"))}
	inOrder := york
	monthFirst := Style{DateOrder: MonthFirst}
	inOrder.RepeatedInOrder = true
	for _, cell := range []string{
		"2026-07-15T13:00:00-04:00", "2026-07-15t17:00:00.000z", "2026-07-15 22:30+0530", "2026-07-15 17:00 UTC",
		"2026/07/15 13:00", "7/15/2026 1:00:00 PM", "15.07.2026, 13:00", "15-Jul-2026 1 pm",
		"Wed, 15 Jul 2026 13:00:00 EDT", "July 15, 2026 13:00", "20260715T13:00",
	} {
		runColumnTests(t, instant, []columnTest{{york, cell, "2026-07-15T13:00:00-04"}})
	}
	runColumnTests(t, instant, []columnTest{
		{york, "2026-07-15|2026-07-15 24:00|2026-07-15 12:30 AM",
			"2026-07-15T00:00:00-04 2026-07-16T00:00:00-04 2026-07-15T00:30:00-04"},
		{york, "2026-11-01 01:00", "!happens twice in America/New_York: add its offset, -04:00 or -05:00"},
		{york, "2026-11-01 01:00 EST|2026-11-01 01:00 EDT", "2026-11-01T01:00:00-05 2026-11-01T01:00:00-04"},
		{inOrder, "2026-11-01 01:00|2026-11-01 01:00", "2026-11-01T01:00:00-04 2026-11-01T01:00:00-05"},
		{inOrder, "2026-11-01 02:00|2026-11-01 01:00|2026-11-01 01:00", "!sort the rows with the oldest first"},
		{inOrder, "2026-11-01 01:00|2026-11-01 01:00|2026-11-01 01:00", "!the third such row"},
		{york, "2026-03-08 02:30", "!is skipped"},
		{york, "2026-07-15 13:00 PST", "!names a zone that is not in force"},
		{york, "2026-07-15 13", "!is not a date or time"},
		{york, "2026-07-15T13:00:00.5Z", "!is not a date or time"},
		{york, "46218.5", "!is a number, not a date"},
		{york, "9999-01-01", "!after the limit"},
	})
	runColumnTests(t, (*Field).Day, []columnTest{
		{cells: "03/04/2026|13/04/2026", want: "2026-04-03 2026-04-13"},
		{cells: "03/04/2026|04/13/2026", want: "2026-03-04 2026-04-13"},
		{cells: "04/04/2026|9999-12-31|2026-01-02 00:00", want: "2026-04-04 9999-12-31 2026-01-02"},
		{cells: "7/15/26", want: "2026-07-15 (warned)"},
		{cells: "03/04/2026|05/04/2026", want: "!give the setting date_order"},
		{cells: "13/04/2026|04/13/2026", want: "!write them all as"},
		{monthFirst, "03/04/2026", "2026-03-04"},
		{cells: "2026-02-30", want: "!is not a date"},
		{cells: "26-07-15", want: "!is not a date"},
		{cells: "2026-01-02 10:00", want: "!has a time of day"},
	})
}

func TestRecords(t *testing.T) {
	r := NewReader(Bytes("", []byte(gzipped("C;title\nD;1,5;\"x;y\"\n"))), Style{})
	var got string
	for row, cells := range r.Records() {
		got += fmt.Sprintf("%d%q", row, cells)
	}
	if want := `1["C" "title"]2["D" "1,5" "x;y"]`; got != want || r.Err() != nil {
		t.Errorf("got %s, %v; want %s", got, r.Err(), want)
	}
}

func FuzzTable(f *testing.F) {
	for _, seed := range []string{clean, gzipped(clean), zipped("p.csv", clean),
		"payer;amount;paid_on\nA;1.234,5;3/4/26", workbookOf(`<row><c><v>1</v></c></row>`, "")} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file string) {
		if _, faults, _ := payments(file, Style{}); strings.Contains(faults, "%!") && !strings.Contains(file, "%") {
			t.Errorf("garbled faults: %s", faults)
		}
	})
}

// FuzzCell checks that whatever a cell is read as reads back the same from our own spelling.
func FuzzCell(f *testing.F) {
	for _, seed := range []string{"($1,234.50)", "1.234,5e3", "7/15/2026 1:00 PM", "2026-11-01T01:00:00-05:00",
		"15 Jul 26"} {
		f.Add(seed)
	}
	york := must(time.LoadLocation("America/New_York"))
	readers := []func(*Field) string{number, (*Field).Day,
		func(f *Field) string { return f.Time().UTC().Format(time.RFC3339) }}
	f.Fuzz(func(t *testing.T, cell string) {
		for _, read := range readers {
			value := column(Style{Zone: york}, read, cell)
			if strings.ContainsAny(value, " (") || value == "" || strings.HasPrefix(value, "1899-") ||
				strings.HasPrefix(value, "3000-") {
				continue // refused, or carried out of range by its offset
			}
			if again := column(Style{DecimalMark: DecimalPoint}, read, value); again != value {
				t.Errorf("%q read as %s, and that as %s", cell, value, again)
			}
		}
	})
}
