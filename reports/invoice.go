package reports

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

// ReceiptSuffix ends the name of an issued invoice's receipt, in place of its PDF's ".pdf".
const ReceiptSuffix = ".receipt.json"

// WriteInvoice writes an invoice or a draft into a folder: the PDF, its lines as CSV
// and as a workbook, and, once it is issued, its receipt. An issued invoice always
// gives the same bytes. It returns the PDF's path, and warnings of text that would not print.
func WriteInvoice(
	ctx context.Context, books *ledger.Books, invoice ledger.Invoice, dir string,
) (pdf string, warnings []string, err error) {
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
func Documents(
	ctx context.Context, books *ledger.Books, invoice ledger.Invoice, warn func(string),
) ([]Document, error) {
	b, err := readBill(ctx, books, invoice)
	if err != nil {
		return nil, err
	}
	stem := fileStem(invoice)
	lines := linesTable(books.Currency, sequenceOf(b.lines))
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
		if err != nil {
			return err
		}
		_, err = w.Write(receipt)
		return err
	}}), nil
}

// fileStem returns the name of an invoice's files, without an extension. The invoice's number keeps names apart, or
// for a draft a hash of the participant. The participant's name is only a hint, cut down to ASCII letters and digits
// so that it cannot lead out of the folder.
func fileStem(invoice ledger.Invoice) string {
	plainLetters := strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Mn, r): // an accent, which NFD has split from its letter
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
