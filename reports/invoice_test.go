package reports

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/internal/testing/pgtest"
	"github.com/gridledger/gridledger/ledger"
)

func issue(t *testing.T, l *ledger.Ledger, text string) {
	t.Helper()
	key, err := ledger.NewKey(filepath.Join(t.TempDir(), "key"))
	must(t, err)
	period, err := ledger.ParsePeriod(text)
	must(t, err)
	_, err = l.Issue(t.Context(), period, key, "")
	must(t, err)
}

func issued(t *testing.T, l *ledger.Ledger) []ledger.Invoice {
	t.Helper()
	invoices, err := read(t, l, ledger.AsOf{}).Invoices(t.Context(), ledger.Filter{})
	must(t, err)
	return invoices
}

// printLast writes the last invoice issued, and returns its PDF's words as a reader of PDFs finds them.
func printLast(t *testing.T, l *ledger.Ledger) (text string, warnings []string) {
	t.Helper()
	if _, err := exec.LookPath("pdftotext"); err != nil {
		pgtest.Missing(t, "pdftotext (apt-get install poppler-utils)")
	}
	invoices := issued(t, l)
	path, warnings, err := WriteInvoice(t.Context(), read(t, l, ledger.AsOf{}), invoices[len(invoices)-1], t.TempDir())
	must(t, err)

	boxes, err := exec.Command("pdftotext", "-bbox", path, "-").Output()
	must(t, err)
	for _, edge := range regexp.MustCompile(`xMax="([0-9.]+)"`).FindAllSubmatch(boxes, -1) {
		if points, _ := strconv.ParseFloat(string(edge[1]), 64); points*25.4/72 > margin+pageWidth+0.5 {
			t.Fatalf("a word runs into the margin, to %v points", points)
		}
	}
	laidOut, err := exec.Command("pdftotext", "-layout", path, "-").Output()
	must(t, err)
	return strings.Join(strings.Fields(string(laidOut)), " "), warnings
}

func expectWords(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("the PDF lacks %q:\n%s", phrase, text)
		}
	}
}

func TestAnInvoiceSaysAllThatAClerkNeeds(t *testing.T) {
	l := newLedger(t)
	participants := "participant,name,address\nCity,Łódź Ενέργεια Энергия,5 Rue de l'Été {nb}\n"
	settle(t, l, "City", 31, "100", map[string]string{"participants": participants}, "")
	issue(t, l, "2026-07")
	text, warnings := printLast(t, l)
	invoice := issued(t, l)[0]
	expectWords(t, text,
		"Invoice no. 1", "Sample Grid", "1 Grid Road",
		"Łódź Ενέργεια Энергия", "5 Rue de l'Été {nb}",
		"1 Jul 2026 to 31 Jul 2026",
		longDate(invoice.IssuedOn), "by "+longDate(invoice.IssuedOn.Add(14)),
		"Amount due USD 93,000.00", "Wire it to account 42.",
		"Energy energy 93,000.00", "2026-07-31 3,000.00 Total 93,000.00",
		"By day, continued", "A positive amount is owed by you",
		"estimated from its award (31 of the lines)", "Page 1 of 2", "Page 2 of 2",
	)
	if len(warnings) > 0 {
		t.Errorf("warnings: %q", warnings)
	}
}

func TestCorrectionsAreAdjustmentsWithTheirDayAndReason(t *testing.T) {
	l := newLedger(t)
	settle(t, l, "City", 1, "100", nil, "")
	issue(t, l, "2026-07-01")
	adjustments := "reference,day,participant,amount,reason\nD-7,2026-07-02,City,-5,Dispute upheld\n"
	settle(t, l, "City", 2, "10", map[string]string{"adjustments": adjustments}, "meter re-read")
	issue(t, l, "2026-07-02..2026-07-08")
	text, _ := printLast(t, l)
	expectWords(t, text,
		"Payment advice no. 2", "Amount owed to you USD 2,405.00", "2026-07-02 295.00 Subtotal 295.00",
		"Adjustments to earlier days Day Reason Amount (USD) 2026-07-01 meter re-read (version 2) −2,700.00",
		"D-7: Dispute upheld −5.00",
	)
}

func TestLongAndUnprintableText(t *testing.T) {
	l := newLedger(t)
	name := "東京 ⚡🔌 " + strings.Repeat("Donaudampfschifffahrt", 12)
	address := strings.Repeat("a very long address ", 400) + "that ends here"
	participants := "participant,name,address\nCity," + name + "," + address + "\n"
	settle(t, l, "City", 1, "1", map[string]string{"participants": participants}, "")
	issue(t, l, "2026-07")
	text, warnings := printLast(t, l)
	expectWords(t, text, "□□ □□", "here Participant: City", "Amount due USD 30.00")
	if len(warnings) != 1 || !strings.Contains(warnings[0], "U+6771 '東'") {
		t.Errorf("warnings: %q", warnings)
	}
}

func TestANameNeverDecidesAPath(t *testing.T) {
	stems := make(map[string]string)
	day := ledger.Period{First: "2026-07-01", Last: "2026-07-01"}
	longName := strings.Repeat("long ", 500)
	for _, name := range []string{"../../etc/passwd", `C:\CON`, "Über", "uber", "UBER", "電力", "水力", longName} {
		stem := fileStem(ledger.Invoice{Participant: name, Period: day})
		if other, taken := stems[stem]; taken || !regexp.MustCompile(`^draft-[a-z0-9_-]{1,80}$`).MatchString(stem) {
			t.Errorf("%q has the file name %q, as has %q", name, stem, other)
		}
		stems[stem] = name
	}
}

func TestADayFirstBilledInALaterVersionIsNoAdjustment(t *testing.T) {
	l := newLedger(t)
	settle(t, l, "City", 1, "0", nil, "")
	settle(t, l, "City", 1, "1", nil, "it ran after all")
	issue(t, l, "2026-07")
	text, _ := printLast(t, l)
	if !strings.Contains(text, "By day Day Amount (USD) 2026-07-01 30.00") || strings.Contains(text, "Adjustments") {
		t.Error(text)
	}
}
