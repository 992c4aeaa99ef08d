package table

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	check(flag.Set("rapid.seed", "1"))
	check(flag.Set("rapid.nofailfile", "true"))
	m.Run()
}

// workbookOf returns a workbook of one sheet with the payments header above rows. Style 1 is a date.
func workbookOf(rows, properties string) string {
	return zipped(
		"xl/workbook.xml", `<workbook xmlns:r="r">`+properties+`<sheets><sheet name="p" r:id="a"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="a" Type="x/worksheet" Target="/xl/p.xml"/>
			<Relationship Type="x/sharedStrings" Target="s.xml"/>
			<Relationship Type="x/styles" Target="f.xml"/></Relationships>`,
		"xl/s.xml", `<sst><si><r><t>pay</t></r><r><t>er</t></r><rPh><t>guide</t></rPh></si><si><t>amount</t>`+
			`</si><si><t>paid_on</t></si></sst>`,
		"xl/f.xml", `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[Red]0.0&quot; days&quot;"/></numFmts>
			<cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>`,
		"xl/p.xml", `<worksheet><sheetData><row r="2"><c t="s"><v>0</v></c><c t="s"><v>1</v></c><c t="s">`+
			`<v>2</v></c></row>`+rows+`</sheetData></worksheet>`)
}

func TestWorkbookCells(t *testing.T) {
	const payer, amount, day = `<c><v>7</v></c>`, `<c><v>1.234</v></c>`, `<c s="1"><v>46085</v></c>`
	tests := []struct{ cells, properties, row, fault string }{
		{payer + amount + day, "", "7|1.234|2026-03-04|\n", ""},
		{payer + amount + day, `<workbookPr date1904="1"/>`, "7|1.234|2030-03-05|\n", ""},
		{payer + `<c s="2"><f>0.1+0.2</f><v>0.30000000000000004</v></c>` + day, "", "7|0.3|2026-03-04|\n", ""},
		{payer + `<c><v>1.1000000000000001E-3</v></c><c t="d"><v>2026-03-04T00:00:00</v></c>`, "",
			"7|0.0011|2026-03-04|\n", ""},
		{payer + `<c t="inlineStr"><is><t>1,234</t></is></c>` + day, "", "", "decimal_mark"},
		{payer + `<c><f>A1*2</f></c>` + day, "", "", "row 3, column amount: is a formula with no saved value"},
		{payer + `<c t="e"><v>#DIV/0!</v></c>` + day, "", "", "spreadsheet's error"},
		{day + amount + day, "", "", "column payer: \"2026-03-04T00:00:00\" is a date, where text is wanted"},
		{payer + day + day, "", "", "is not a number"},
		{payer + `<c/>` + day, "", "", "column amount: is blank"},
		{payer + `<c t="s"><v>9</v></c>` + day, "", "", "refers to a text"},
		{payer + amount + day + `<c r="XFD3"><v>1</v></c>`, "", "", "limit of 1000 columns"},
		{payer + amount + day + `</row><mergeCell ref="B3:B4"/><row>`, "", "", "row 3: the cells B3:B4 are merged"},
		{payer + amount + day + `<a><b>`, "", "", "damaged workbook"},
	}
	for _, test := range tests {
		rows, faults, _ := payments(workbookOf("<row>"+test.cells+"</row>", test.properties), Style{})
		if !mentions(faults, test.fault) || test.fault == "" && rows != test.row {
			t.Errorf("%s: read as %q with faults %q", test.cells, rows, faults)
		}
	}
}

func TestASheetThatWasHalfConverted(t *testing.T) {
	text := func(s string) string { return `<c t="inlineStr"><is><t>` + s + `</t></is></c>` }
	row := func(amount, day string) string { return `<row><c><v>7</v></c>` + amount + day + `</row>` }
	const whole, fraction = `<c><v>1234</v></c>`, `<c><v>2.5</v></c>`
	const december7, july15 = `<c s="1"><v>46363</v></c>`, `<c s="1"><v>46218</v></c>`
	for _, test := range []struct{ rows, fault, warning string }{
		{row(whole, december7) + row(whole, text("13/07/2026")), "may have swapped their day and month", ""},
		{row(whole, december7) + row(whole, text("13/07/2026")) + row(whole, july15), "", ""},
		{row(whole, december7) + row(whole, text("13/07/2026")) + row(whole, text("12/07/2026")), "", ""},
		{row(whole, july15) + row(text("1,5"), july15), "", "row 4, column amount: is text with decimals"},
		{row(whole, july15) + row(text("1.5"), july15), "", "row 4, column amount: is text with decimals"},
		{row(whole, july15) + row(text("1.5"), july15) + row(fraction, july15), "", ""},
	} {
		_, faults, warnings := payments(workbookOf(test.rows, ""), Style{})
		if !mentions(faults, test.fault) || !mentions(warnings, test.warning) {
			t.Errorf("%s:\nfaults %q, warnings %q", test.rows, faults, warnings)
		}
	}
}

var report = []Column{{"name", Text}, {"amount", Number}, {"day", Day}, {"start", Time}}

func readReport(data []byte) ([][]string, error) {
	r := NewReader(Bytes("report", data), Style{Zone: must(time.LoadLocation("America/New_York"))})
	name := r.Required("name")
	amount := r.Required("amount")
	day := r.Required("day")
	start := r.Required("start")
	var rows [][]string
	for range r.Rows() {
		rows = append(rows,
			[]string{name.Text(), amount.Decimal().String(), day.Day(), start.Time().Format(time.RFC3339)})
	}
	return rows, errors.Join(r.Err(), Faults(r.Warnings()).Err())
}

func TestWhatWeWriteReadsBack(t *testing.T) {
	pieces := rapid.SampledFrom([]string{"=", "'", "+", "-", "@", ",", ";", `"`, "a\nb", "a\tb", "007", "1e3", "é",
		"<&>", "_x0041_", "a#", "1-2"})
	rapid.Check(t, func(t *rapid.T) {
		rows := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) []string {
			return []string{
				strings.Join(rapid.SliceOfN(pieces, 1, 4).Draw(t, "name"), ""),
				rapid.StringMatching(`-?[1-9]\d{0,17}(\.\d{0,8}[1-9])?`).Draw(t, "amount"),
				rapid.SampledFrom([]string{"1900-01-01", "2026-11-01", "9999-12-31"}).Draw(t, "day"),
				rapid.SampledFrom([]string{"2026-11-01T01:00:00-04:00", "2026-11-01T01:00:00-05:00",
					"2026-07-14T23:35:12-04:00"}).Draw(t, "start"),
			}
		}), 1, 8).Draw(t, "rows")
		var text, book bytes.Buffer
		check(WriteCSV(&text, report, slices.Values(rows)))
		check(writeWorkbook(&book, 4, []Sheet{{"lines", report, slices.Values(rows)}}))
		for form, data := range map[string][]byte{"CSV": text.Bytes(), "workbook": book.Bytes()} {
			if got, err := readReport(data); err != nil || !slices.EqualFunc(got, rows, slices.Equal) {
				t.Fatalf("%s read back as %q, %v", form, got, err)
			}
		}
	})
}

func TestCSVKeepsFormulasText(t *testing.T) {
	var b bytes.Buffer
	check(WriteCSV(&b, report[:2], slices.Values([][]string{{"=1+1", "-5"}, {"'@x", ""}, {"x;=y", "1"}})))
	if want := "name,amount\n'=1+1,-5\n''@x,\n\"x;=y\",1\n"; b.String() != want {
		t.Errorf("got %q, want %q", &b, want)
	}
	if WriteCSV(io.Discard, report, slices.Values([][]string{{"short"}})) == nil {
		t.Error("a short row was written")
	}
}

func TestWorkbookAsASpreadsheetSeesIt(t *testing.T) {
	rows := [][]string{{"=1+1", "-1234.50", "2026-11-01", "2026-11-01T01:00:00-05:00"},
		{"007", "0.12345678901234567", "", ""}}
	var b bytes.Buffer
	check(WriteWorkbook(&b, Sheet{"a/b", report, slices.Values(rows)}, Sheet{"A:B", report, slices.Values(rows[:0])}))
	book := must(excelize.OpenReader(&b))
	got := fmt.Sprint(book.GetSheetList(), must(book.GetRows("a b"))[1:],
		must(book.GetRows("a b", excelize.Options{RawCellValue: true}))[1][1:3])
	want := "[a b A B (2)] [[=1+1 -1,234.50 2026-11-01 2026-11-01 01:00:00 -05:00] [007 0.12345678901234567]] " +
		"[-1234.5 46327]"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if must(book.GetCellFormula("a b", "A2")) != "" || !must(book.GetPanes("a b")).Freeze ||
		must(book.GetColWidth("a b", "D")) < 26 {
		t.Error("want no formula, a frozen header and room for a time")
	}
}

func TestWorkbookBytesAreFixed(t *testing.T) {
	sheets := slices.Repeat([]Sheet{{"lines", report[:2], slices.Values([][]string{{"a", "1.5"}})}}, 20)
	var first, second bytes.Buffer
	check(errors.Join(WriteWorkbook(&first, sheets...), WriteWorkbook(&second, sheets...)))
	if !bytes.Equal(first.Bytes(), second.Bytes()) {
		t.Error("the same sheets gave other bytes")
	}
}

func TestWriteFileIsWholeOrNothing(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a.csv")
	full := errors.New("disk full")
	writer := func(text string, err error) func(io.Writer) error {
		return func(w io.Writer) error { must(io.WriteString(w, text)); return err }
	}
	check(WriteFile(path, writer("old", nil)))
	if err := WriteFile(path, writer("new", full)); !errors.Is(err, full) {
		t.Errorf("error is %v", err)
	}
	text := must(os.ReadFile(path))
	files := must(os.ReadDir(dir))
	if string(text) != "old" || len(files) != 1 {
		t.Errorf("left %q and %v", text, files)
	}
}

// resaved.xlsx is these rows as WriteWorkbook wrote them, opened and saved again by LibreOffice 7.4.
func TestAWorkbookComesBackFromASpreadsheet(t *testing.T) {
	want := [][]string{
		{"=1+1", "1234.567", "2017-11-05", "2017-11-05T01:00:00-04:00"},
		{"1-2", "-0.3", "2017-11-05", "2017-11-05T01:00:00-05:00"},
		{"007", "1.1", "2026-03-04", "2026-03-04T23:59:59-05:00"},
		{"'@A", "12345678901234567.89", "2026-07-15", "2026-07-15T00:01:28-04:00"},
	}
	got, err := readReport(must(os.ReadFile("testdata/resaved.xlsx")))
	if err != nil || !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestATimeIsNeverStoredBelowItsSecond(t *testing.T) {
	start := time.Date(2026, time.July, 15, 0, 0, 0, 0, time.UTC)
	for second := 1; second < secondsPerDay; second += 7 {
		kept := must(strconv.ParseFloat(strconv.FormatFloat(serial(start.Add(time.Duration(second)*time.Second)), 'e',
			spreadsheetDigits-1, 64), 64))
		if got := (kept - serial(start)) * secondsPerDay; got < float64(second)-5e-7 || got > float64(second)+1e-4 {
			t.Fatalf("second %d is kept as %v", second, got)
		}
	}
}

func TestAnOffsetLeftBehindInAFormatIsRefused(t *testing.T) {
	var b bytes.Buffer
	rows := [][]string{{"2026-11-01T01:00:00-05:00"}, {"2026-07-15T13:00:00Z"}, {"2026-07-15 13:00"},
		{"2026-01-15T13:00:00-04:00"}}
	check(WriteWorkbook(&b, Sheet{"meters", []Column{{"start", Time}}, slices.Values(rows)}))
	r := NewReader(Bytes("a.xlsx", b.Bytes()), Style{Zone: must(time.LoadLocation("America/New_York"))})
	start := r.Required("start")
	var got []string
	for range r.Rows() {
		got = append(got, start.Time().UTC().Format("15:04"))
	}
	faults := r.Faults()
	if !slices.Equal(got[:3], []string{"06:00", "13:00", "17:00"}) || len(faults) != 1 || faults[0].Row != 5 {
		t.Errorf("got %v and %v", got, faults)
	}
}
