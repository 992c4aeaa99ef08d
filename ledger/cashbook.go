package ledger

import (
	"context"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// A cashBook checks the rows of a payments file against the invoices and against the payments recorded before.
type cashBook struct {
	Imported
	newPayments []Payment
	faults      market.Faults

	market   marketRow
	today    market.Day
	invoices map[int64]*Invoice

	byTerms     map[paymentTerms][]*bookedPayment
	byReference map[string][]*bookedPayment // by plainReference
}

// paymentTerms are all of a payment but its reference.
type paymentTerms struct {
	invoice int64
	day     market.Day
	amount  string
}

func (p Payment) terms() paymentTerms { return paymentTerms{p.Invoice, p.Day, p.Amount.String()} }

// A bookedPayment was recorded before, or is about to be.
type bookedPayment struct {
	Payment
	inputRow *Payment // the row of this import that it matches; nil if there is none
}

// classifyPayments tells the new payments from those recorded before.
func (b *Books) classifyPayments(ctx context.Context, payments []Payment) (*cashBook, error) {
	book, err := b.openCashBook(ctx)
	if err != nil {
		return nil, err
	}
	payments = slices.DeleteFunc(slices.Clone(payments), func(p Payment) bool { return !book.checkFields(p) })

	// Each recorded payment can match one row. Closer spellings are matched first, whatever the order of the rows.
	for _, same := range []func(a, b string) bool{identical, respelled, rounded} {
		payments = slices.DeleteFunc(payments, func(p Payment) bool { return book.matchRecorded(p, same) })
	}
	for _, p := range payments {
		book.addIfNew(p)
	}
	// Totals are checked last, so that the order of the rows does not matter.
	for _, p := range book.newPayments {
		book.checkTotal(p)
	}
	book.Recorded = len(book.newPayments)
	return book, book.faults.Err()
}

func (b *Books) openCashBook(ctx context.Context) (*cashBook, error) {
	invoices, err := b.Invoices(ctx, Filter{})
	if err != nil {
		return nil, err
	}
	earlier, err := b.Payments(ctx, Filter{})
	if err != nil {
		return nil, err
	}
	book := &cashBook{
		market:      b.market,
		today:       market.DayOf(b.Time),
		invoices:    make(map[int64]*Invoice),
		byTerms:     make(map[paymentTerms][]*bookedPayment),
		byReference: make(map[string][]*bookedPayment),
	}
	for i := range invoices {
		book.invoices[invoices[i].Number] = &invoices[i]
	}
	for _, p := range earlier {
		book.index(&bookedPayment{Payment: p})
	}
	return book, nil
}

func (book *cashBook) index(p *bookedPayment) {
	terms := p.terms()
	reference := plainReference(p.Reference)
	book.byTerms[terms] = append(book.byTerms[terms], p)
	book.byReference[reference] = append(book.byReference[reference], p)
}

// checkFields reports whether a payment is valid apart from other payments, and records a fault if it is not.
func (book *cashBook) checkFields(p Payment) bool {
	invoice := book.invoices[p.Invoice]
	_, badDay := market.ParseDay(string(p.Day))
	c := book.market.minorUnits()
	c.units(p.Amount)
	switch {
	case p.Reference == "" || Note{Reason: p.Reference}.Check() != nil:
		book.fault(p, "reference", "a payment needs a reference of one line")
	case badDay != nil:
		book.fault(p, "day", "%v", badDay)
	case c.err != nil:
		book.fault(p, "amount", "%v", c.err)
	case p.Amount.IsZero():
		book.fault(p, "amount", "a payment cannot be zero")
	case invoice == nil:
		book.fault(p, "invoice", "no invoice %d has been issued", p.Invoice)
	case p.Day > book.today.Add(1): // the bank may be a zone ahead
		book.fault(p, "day", "%s is in the future", p.Day)
	case p.Day < min(invoice.Period.First, invoice.IssuedOn):
		book.fault(p, "day", "%s is before the period of invoice %d, %s", p.Day, p.Invoice, invoice.Period)
	case p.Participant != "" && p.Participant != invoice.Participant:
		book.fault(p, "participant", "invoice %d is to %s, not %s", p.Invoice, invoice.Participant, p.Participant)
	default:
		return true
	}
	return false
}

// matchRecorded looks for a recorded payment that no row has matched yet, with the row's terms and a reference that
// is the same by the given test. It reports whether it found one.
func (book *cashBook) matchRecorded(p Payment, same func(a, b string) bool) bool {
	for _, known := range book.byTerms[p.terms()] {
		if known.inputRow != nil || !same(p.Reference, known.Reference) {
			continue
		}
		known.inputRow = &p
		book.Known++
		if !respelled(p.Reference, known.Reference) {
			book.warn(p, "%s is taken for %s, which is recorded with the same invoice, day and amount. %s",
				p.Reference, known.Reference, ownReferenceAdvice)
		}
		return true
	}
	return false
}

const ownReferenceAdvice = "If it is another payment, give it a reference of its own"

// addIfNew adds a row that matches no recorded payment to the new payments, unless it may duplicate another.
func (book *cashBook) addIfNew(p Payment) {
	if book.repeats(p) || book.reusesReference(p) {
		return
	}
	for _, twin := range book.byTerms[p.terms()] {
		if twin.inputRow == nil {
			book.warn(p, "%s is recorded as new, though %s has the same invoice, day and amount. "+
				"If they are one payment, take this one back with the other sign", p.Reference, twin.Reference)
			break
		}
	}
	if inScientificNotation(p.Reference) {
		book.warn(p, "%s looks like a number that a spreadsheet has shortened: format the column as text", p.Reference)
	}
	invoice := book.invoices[p.Invoice]
	invoice.Paid = invoice.Paid.Add(p.Amount)
	p.Participant = invoice.Participant
	book.newPayments = append(book.newPayments, p)
	book.index(&bookedPayment{p, &p})
}

// repeats reports whether another row has the same terms and reference. An exact repeat is counted once,
// with a warning. One that may be either a repeat or another payment is a fault.
func (book *cashBook) repeats(p Payment) bool {
	for _, twin := range book.byTerms[p.terms()] {
		first := twin.inputRow
		switch {
		case first == nil:
			continue
		case p.Reference == first.Reference && !mayBeRounded(p.Reference):
			// Statements that overlap repeat their rows.
			book.Repeated++
			book.warn(p, "%s repeats row %d, and is counted once. %s", p.Reference, first.Row, ownReferenceAdvice)
		case respelled(p.Reference, first.Reference), respelled(p.Reference, twin.Reference),
			rounded(p.Reference, first.Reference) &&
				(inScientificNotation(p.Reference) || inScientificNotation(first.Reference)):
			book.fault(p, "reference", "%s may be %s of row %d again, with the same invoice, day and amount: "+
				"delete one row, or give each its own reference in full", p.Reference, first.Reference, first.Row)
		default:
			continue
		}
		return true
	}
	return false
}

// reusesReference records a fault, and reports true, if a row has the reference of a payment with other terms.
func (book *cashBook) reusesReference(p Payment) bool {
	for _, other := range book.byReference[plainReference(p.Reference)] {
		names := fmt.Sprintf("already names a payment of %s on %s against invoice %d",
			other.Amount, other.Day, other.Invoice)
		switch {
		case other.Reference == p.Reference && mayBeRounded(p.Reference):
			book.fault(p, "reference", "%s %s; if a spreadsheet has shortened it, give it in full", p.Reference, names)
			return true
		case other.Reference == p.Reference:
			book.fault(p, "reference", "%s %s", p.Reference, names)
			return true
		case other.inputRow != nil: // the file has both spellings, so they are two payments
		case other.Invoice == p.Invoice:
			book.fault(p, "reference", "%s is another spelling of %s, which %s", p.Reference, other.Reference, names)
			return true
		default:
			book.warn(p, "%s is recorded as new, though it looks like %s, which %s",
				p.Reference, other.Reference, names)
		}
	}
	return false
}

// checkTotal records a fault unless the payments on p's invoice add up to between zero and its amount.
func (book *cashBook) checkTotal(p Payment) {
	const total = "invoice %d is for %s, and its payments would come to %s"
	switch invoice := book.invoices[p.Invoice]; {
	case invoice.Paid.Sign()*invoice.Amount.Sign() < 0:
		book.fault(p, "amount", total+": a payment has its invoice's sign, "+
			"positive from the participant and negative to it", p.Invoice, invoice.Amount, invoice.Paid)
	case invoice.Paid.Abs().GreaterThan(invoice.Amount.Abs()):
		book.fault(p, "amount", total, p.Invoice, invoice.Amount, invoice.Paid)
	}
}

func (book *cashBook) fault(p Payment, column, format string, args ...any) {
	book.faults = append(book.faults, market.Fault{Row: p.Row, Column: column, Cause: fmt.Sprintf(format, args...)})
}

func (book *cashBook) warn(p Payment, format string, args ...any) {
	warning := market.Fault{Row: p.Row, Column: "reference", Cause: fmt.Sprintf(format, args...)}
	book.Warnings = append(book.Warnings, warning)
}
