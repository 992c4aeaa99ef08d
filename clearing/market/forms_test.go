package market_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"

	"github.com/gridledger/gridledger/clearing/market"
)

func cellsOf(text string) [][]string { return must(csv.NewReader(strings.NewReader(text)).ReadAll()) }

func textOf(rows [][]string, separator rune) string {
	var b strings.Builder
	w := csv.NewWriter(&b)
	w.Comma = separator
	w.UseCRLF = true
	check(w.WriteAll(rows))
	return b.String()
}

var fraction = regexp.MustCompile(`^-?\d+\.\d+$`)

// respell rewrites every fraction, time and day of a table.
func respell(text string, number func(string) string, dayLayout, clockLayout string) [][]string {
	rows := cellsOf(text)
	for _, row := range rows {
		for i, cell := range row {
			if t, err := time.Parse(time.RFC3339, cell); err == nil {
				row[i] = t.Format(dayLayout + clockLayout)
			} else if t, err := time.Parse(time.DateOnly, cell); err == nil {
				row[i] = t.Format(dayLayout)
			} else if fraction.MatchString(cell) {
				row[i] = number(cell)
			}
		}
	}
	return rows
}

// addSheet enters a table as a user would, so that numbers and dates become real ones.
func addSheet(book *excelize.File, name, text string) {
	must(book.NewSheet(name))
	for y, row := range cellsOf(text) {
		for x, cell := range row {
			at := must(excelize.CoordinatesToCellName(x+2, y+2))
			t, err := time.Parse(time.DateTime,
				strings.Replace(cell+" 00:00:00"+strings.Repeat(" ", 19), "T", " ", 1)[:19])
			if err == nil {
				check(book.SetCellValue(name, at, t))
			} else if number, err := strconv.ParseFloat(cell, 64); err == nil {
				check(book.SetCellDefault(name, at, strconv.FormatFloat(number, 'g', 17, 64)))
			} else {
				check(book.SetCellStr(name, at, cell))
			}
		}
	}
}

var thousands = regexp.MustCompile(`(\d)(\d{3}[.,])`)

func TestEveryTableInEveryForm(t *testing.T) {
	forms := map[string]func(name, text string) (string, string){
		"German": func(name, text string) (string, string) {
			number := func(n string) string {
				return thousands.ReplaceAllString(strings.Replace(n, ".", ",", 1), "$1.$2")
			}
			return name, "\ufeff" + textOf(respell(text, number, "02.01.2006", " 15:04"), ';')
		},
		"American": func(name, text string) (string, string) {
			number := func(n string) string {
				size, negative := strings.CutPrefix(thousands.ReplaceAllString(n, "$1,$2"), "-")
				if negative {
					return "($" + size + ")"
				}
				return size
			}
			return name, textOf(respell(text, number, "1/2/2006", " 3:04 PM"), ',')
		},
		"Unicode text": func(name, text string) (string, string) {
			return strings.Replace(name, ".csv", ".txt", 1),
				must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().
					String(textOf(cellsOf(text), '\t')))
		},
		"shouted and reversed": func(name, text string) (string, string) {
			rows := cellsOf(text)
			slices.Reverse(rows[1:])
			for i, row := range rows {
				slices.Reverse(row)
				rows[i] = append(row, "", "")
			}
			shout := func(s string) string { return strings.ToUpper(strings.ReplaceAll(s, "_", " ")) }
			keywords := regexp.MustCompile(`\b(energy|reg_up|system|option|off_peak|transaction|peak_hours)\b`)
			return shout(name), "# Exported\n\n" + shout(textOf(rows[:1], ',')) +
				keywords.ReplaceAllStringFunc(textOf(rows[1:], ','), shout)
		},
		"gzip": func(name, text string) (string, string) {
			var b bytes.Buffer
			w := gzip.NewWriter(&b)
			must(io.WriteString(w, text))
			check(w.Close())
			return name + ".gz", b.String()
		},
		"workbook": func(name, text string) (string, string) {
			book := excelize.NewFile()
			addSheet(book, "Export", text)
			return strings.Replace(name, ".csv", ".xlsx", 1), must(book.WriteToBuffer()).String()
		},
	}
	want := whole.read(t)
	for form, convert := range forms {
		t.Run(form, func(t *testing.T) {
			converted := files{"~$lock.xlsx": "x", "README.md": "x"}
			for name, text := range whole {
				name, text = convert(name, text)
				converted[name] = text
			}
			requireSame(t, converted.read(t), want)
		})
	}
}

func TestAMarketInOneFile(t *testing.T) {
	book := excelize.NewFile()
	var archive bytes.Buffer
	packer := zip.NewWriter(&archive)
	for name, text := range whole {
		addSheet(book, strings.ToUpper(strings.TrimSuffix(name, ".csv")), text)
		must(io.WriteString(must(packer.Create("july/"+name)), text))
	}
	check(book.DeleteSheet("Sheet1"))
	check(packer.Close())
	dir := files{"market.xlsx": must(book.WriteToBuffer()).String(), "july.zip": archive.String()}.folder(t)
	for _, name := range []string{"market.xlsx", "july.zip", "."} {
		m, err := market.Read(filepath.Join(dir, name))
		requireClean(t, m, err)
		requireSame(t, m, whole.read(t))
	}
	m := must(market.Read(filepath.Join(dir, "market.xlsx")))
	got := m.Fault("holidays", m.Participants[0].Row, "day", "x").String()
	if !strings.HasSuffix(got, "market.xlsx, sheet HOLIDAYS, row 3, column day: x") {
		t.Errorf("a fault reads %s", got)
	}
}
