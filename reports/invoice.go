package reports

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"iter"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"github.com/shopspring/decimal"
	"golang.org/x/text/unicode/norm"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// ReceiptSuffix ends the name of an issued invoice's receipt, in place of its PDF's ".pdf".
const ReceiptSuffix = ".receipt.json"

// WriteInvoice writes an invoice or a draft into a folder: the PDF, its lines as CSV
// and as a workbook, and, once it is issued, its receipt. An issued invoice always
// gives the same bytes. It returns the PDF's path, and warnings of text that would not print.
func WriteInvoice(ctx context.Context, books *ledger.Books, invoice ledger.Invoice, dir string) (pdf string, warnings []string, err error) {
	documents, err := Documents(ctx, books, invoice, func(text string) { warnings = append(warnings, text) })
	if err != nil {
		return "", nil, err
	}
	for _, d := range documents {
		if err := table.WriteFile(filepath.Join(dir, d.Name), d.Write); err != nil {
			return "", nil, err
		}
	}
	return filepath.Join(dir, fileStem(invoice)+".pdf"), warnings, nil
}

// A Document is one of an invoice's files.
type Document struct {
	Name  string
	Write func(io.Writer) error
}

// Documents returns the files that WriteInvoice writes. Writing the PDF calls warn for text that would not print.
func Documents(ctx context.Context, books *ledger.Books, invoice ledger.Invoice, warn func(string)) ([]Document, error) {
	b, err := readBill(ctx, books, invoice)
	if err != nil {
		return nil, err
	}
	stem, lines := fileStem(invoice), linesTable(books.Currency, each(b.lines))
	documents := []Document{
		{stem + ".csv", func(w io.Writer) error { return lines.Write(w, CSV) }},
		{stem + ".xlsx", func(w io.Writer) error {
			return render.WriteWorkbook(w, b.summary(), lines)
		}},
		{stem + ".pdf", func(w io.Writer) error {
			warnings, err := b.writePDF(w)
			for _, text := range warnings {
				warn(text)
			}
			return err
		}},
	}
	if invoice.Number == 0 {
		return documents, nil
	}
	return append(documents, Document{stem + ReceiptSuffix, func(w io.Writer) error {
		receipt, err := books.Receipt(ctx, invoice.Number)
		if err == nil {
			_, err = w.Write(receipt)
		}
		return err
	}}), nil
}

// fileStem names an invoice's files. The participant's name is only a hint in it:
// the number, or a hash, keeps files apart, and nothing of the name can leave the folder.
func fileStem(invoice ledger.Invoice) string {
	plainLetters := strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Mn, r):
			return -1
		case 'a' <= r && r <= 'z' || '0' <= r && r <= '9':
			return r
		}
		return ' '
	}, norm.NFD.String(strings.ToLower(invoice.Participant)))
	hint := strings.Fields(plainLetters[:min(len(plainLetters), 40)])
	if invoice.Number != 0 {
		kind := strings.ReplaceAll(kindOf(invoice), "payment ", "")
		return strings.Join(append([]string{fmt.Sprintf("%s-%06d", kind, invoice.Number)}, hint...), "-")
	}
	hash := sha256.Sum256([]byte(invoice.Participant))
	return fmt.Sprintf("draft-%s_%s", invoice.Period, strings.Join(append(hint, fmt.Sprintf("%x", hash[:5])), "-"))
}

// IsDraft reports whether a file has a name that WriteInvoice gives to a draft for a period.
func IsDraft(name string, period ledger.Period) bool {
	found := draftName.FindStringSubmatch(name)
	return found != nil && found[1] == period.String()
}

var draftName = regexp.MustCompile(`^draft-([0-9.-]+)_[a-z0-9-]*[0-9a-f]{10}\.(pdf|csv|xlsx)$`)

// A bill is an invoice with all that its documents show.
type bill struct {
	ledger.Invoice
	market   string
	currency market.Currency
	items    []ledger.Item
	lines    []ledger.Line
}

func readBill(ctx context.Context, books *ledger.Books, invoice ledger.Invoice) (b *bill, err error) {
	b = &bill{Invoice: invoice, market: books.Name, currency: books.Currency}
	if b.items, err = books.Items(ctx, invoice); err != nil {
		return nil, err
	}
	for line, err := range books.InvoiceLines(ctx, invoice) {
		if err != nil {
			return nil, err
		}
		b.lines = append(b.lines, line)
	}
	return b, nil
}

// A subtotal is one row of an invoice's tables.
type subtotal struct {
	label, detail string
	amount        decimal.Decimal
}

// Charges yields every charge with its name in words, in the order in which an invoice lists them.
func Charges() iter.Seq2[settlement.Charge, string] { return settlement.Charges() }

func (b *bill) byCharge() []subtotal {
	sums := make(map[settlement.Charge]decimal.Decimal)
	for _, item := range b.items {
		for _, total := range item.Charges {
			sums[total.Charge] = sums[total.Charge].Add(total.Amount)
		}
	}
	var rows []subtotal
	for charge, words := range Charges() {
		if sum, billed := sums[charge]; billed {
			rows = append(rows, subtotal{words, string(charge), sum})
		}
	}
	return rows
}

// byDay divides the bill into the period's own days, and adjustments: whatever
// belongs to an earlier period, or revises a day that an earlier invoice billed.
func (b *bill) byDay() (days, adjustments []subtotal) {
	rowOf := make(map[string]int) // in days
	for _, item := range b.items {
		run := item.Run
		var what string
		if run.Kind == ledger.CloseRun {
			what = "Close of " + run.Period
		}
		if _, listed := rowOf[run.Period]; !listed && (item.Revises || run.Day < b.Period.First) {
			why := fmt.Sprintf("%s (version %d)", cmp.Or(run.Reason, "not billed before"), run.Version)
			adjustments = append(adjustments, subtotal{string(run.Day), strings.TrimPrefix(what+": "+why, ": "), item.Amount})
			continue
		}
		if !item.Revises {
			rowOf[run.Period], days = len(days), append(days, subtotal{label: string(run.Day), detail: what})
		}
		row := &days[rowOf[run.Period]]
		row.amount = row.amount.Add(item.Amount)
		if item.Revises {
			row.detail = strings.TrimPrefix(fmt.Sprintf("%s; includes version %d (%s)", row.detail, run.Version, run.Reason), "; ")
		}
	}
	return days, adjustments
}

func (b *bill) oneOffs() []subtotal {
	var rows []subtotal
	for _, line := range b.lines {
		if line.Charge == settlement.Adjustment {
			detail := line.Resource + ": " + line.Reason
			if line.Reverses != 0 {
				detail += " (reversed)"
			}
			rows = append(rows, subtotal{string(line.Day), detail, line.Amount})
		}
	}
	return rows
}

// estimated counts the lines that stand on this invoice with no meter reading behind them.
func (b *bill) estimated() int {
	type version struct {
		day    market.Day
		number int
	}
	standing := make(map[version]int)
	for _, line := range b.lines {
		switch reversed := (version{line.Day, line.Reverses}); {
		case line.Estimated && line.Reverses == 0:
			standing[version{line.Day, line.Version}]++
		case line.Estimated && standing[reversed] > 0:
			standing[reversed]--
		}
	}
	var n int
	for _, lines := range standing {
		n += lines
	}
	return n
}

// summary is the workbook's first sheet: the totals by day, version and charge.
func (b *bill) summary() *Table {
	amount := money(b.currency)
	var rows [][]string
	for _, item := range b.items {
		for _, total := range item.Charges {
			rows = append(rows, []string{count(b.Number), b.Participant, string(total.Day), count(item.Run.Version), string(total.Charge), amount(total.Amount), item.Run.Reason})
		}
	}
	return &Table{
		Name:    "totals",
		Columns: []Column{column("invoice", Count), column("participant", Text), column("day", Day), column("version", Count), column("charge", Text), column("amount", Money), column("reason", Text)},
		Rows:    Listed(rows),
	}
}
