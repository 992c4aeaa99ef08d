package table

import (
	"slices"
	"strings"
)

// The extra columns that say that a payment was taken back, or never made.

// A Reversal is a cell which says that its row's money went back or did not arrive. Whether the
// amount's sign agrees depends on the invoice, which only the caller knows.
type Reversal struct {
	Row      int
	Column   string
	Cell     string
	IsRefund bool // which may also describe an ordinary payment to a participant
}

// Reversals returns the reversals that the extra columns give, once the rows have been read.
func (r *Reader) Reversals() []Reversal { return r.reversals }

var (
	paymentKindWords = wordSet("type kind category class code status state result outcome action flag transaction " +
		"entry direction")
	refundWords   = wordSet("refund refunded")
	reversalWords = wordSet("reversal reverse return chargeback recall recalled storno unpaid pending " +
		"dishonoured dishonored nsf rjct pdng")
	paidWords = wordSet("paid received cleared settled booked")
)

// reversalCheck records the Reversal of each payment.
func reversalCheck(c *extraColumn) func() {
	r := c.reader
	flag := strings.TrimPrefix(c.key, "is")
	isReversalFlag := refundWords[flag] || reversalWords[flag]
	isKind := c.hasWord(paymentKindWords) && !c.hasWord(otherSubjects) && !c.isRemark()
	if !r.HoldsPayments || !isReversalFlag && !paidWords[flag] && !isKind {
		return nil
	}
	return func() {
		words := wordsOf(c.cell)
		if isReversalFlag && yesWords[Key(c.cell)] {
			words = []string{flag}
		}
		isRefund := slices.ContainsFunc(words, func(word string) bool { return refundWords[word] })
		isReversed := slices.ContainsFunc(words, func(word string) bool {
			return reversalWords[word] || voidWords[word]
		})
		saysNotPaid := len(words) == 2 && words[0] == "not" && paidWords[words[1]]
		isUnpaid := saysNotPaid || paidWords[flag] && noWords[Key(c.cell)]
		if isRefund || isReversed || isUnpaid {
			r.reversals = append(r.reversals, Reversal{r.record.row, c.heading, strings.Clone(c.cell), isRefund})
		}
	}
}
