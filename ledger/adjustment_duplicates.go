package ledger

import (
	"context"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// An adjustment is known by its reference, so one whose reference a spreadsheet has rewritten looks new, and would be
// charged again. References are compared as those of payments are: see payment_reference.go.

// adjustmentTerms say who is charged how much.
type adjustmentTerms struct{ participant, amount string }

func termsOf(a market.Adjustment) adjustmentTerms {
	return adjustmentTerms{a.Participant, a.Amount.String()}
}

// An adjustmentIndex finds the adjustments that another may duplicate.
type adjustmentIndex struct {
	byTerms     map[adjustmentTerms][]market.Adjustment
	byReference map[string][]market.Adjustment // by plainReference
}

func indexAdjustments(adjustments []market.Adjustment) adjustmentIndex {
	index := adjustmentIndex{
		byTerms:     make(map[adjustmentTerms][]market.Adjustment),
		byReference: make(map[string][]market.Adjustment),
	}
	for _, a := range adjustments {
		index.add(a)
	}
	return index
}

// add indexes an adjustment, unless it charges nothing.
func (index adjustmentIndex) add(a market.Adjustment) {
	if a.Amount.IsZero() {
		return
	}
	terms := termsOf(a)
	reference := plainReference(a.Reference)
	index.byTerms[terms] = append(index.byTerms[terms], a)
	index.byReference[reference] = append(index.byReference[reference], a)
}

// otherSpellings returns the same participant's adjustments whose reference may be a's: one that is respelled,
// whatever its amount, or one that is rounded and has a's amount.
func (index adjustmentIndex) otherSpellings(a market.Adjustment) []market.Adjustment {
	var found []market.Adjustment
	for _, other := range index.byReference[plainReference(a.Reference)] {
		if other.Participant == a.Participant {
			found = append(found, other)
		}
	}
	for _, other := range index.byTerms[termsOf(a)] {
		if rounded(a.Reference, other.Reference) && !respelled(a.Reference, other.Reference) {
			found = append(found, other)
		}
	}
	return found
}

// newAdjustments returns the day's adjustments whose references are not posted on it yet.
func (day *Day) newAdjustments(ctx context.Context, q querier) ([]market.Adjustment, error) {
	if len(day.adjustments) == 0 {
		return nil, nil
	}
	posted, err := adjustmentsOn(ctx, q, day.date())
	known := make(map[string]bool)
	for _, a := range posted {
		known[a.Reference] = true
	}
	isKnown := func(a market.Adjustment) bool { return known[a.Reference] }
	return slices.DeleteFunc(slices.Clone(day.adjustments), isKnown), err
}

// checkDuplicates compares the day's new adjustments with all that will stand on it. It refuses one that is another
// spelling of an adjustment which the data does not list and the ledger keeps. It warns of those that are less sure.
func (day *Day) checkDuplicates(ctx context.Context, q querier, standing []market.Adjustment) ([]string, error) {
	added, err := day.newAdjustments(ctx, q)
	if err != nil || len(added) == 0 {
		return nil, err
	}
	isListed := referencesOf(day.adjustments)
	isAdded := referencesOf(added)
	kept := indexAdjustments(nil)
	listed := indexAdjustments(nil)
	for _, a := range standing {
		switch {
		case !isListed[a.Reference]:
			kept.add(a)
		case !isAdded[a.Reference]:
			listed.add(a)
		}
	}

	m := day.draft.market
	var warnings, respellings []string
	for _, a := range added {
		if posted := kept.otherSpellings(a); len(posted) > 0 {
			original := m.describeAdjustments(posted[:1])
			respellings = append(respellings, fmt.Sprintf("%q may be %s", a.Reference, original))
		}
		alike := slices.Concat(
			kept.byTerms[termsOf(a)], kept.byReference[plainReference(a.Reference)], listed.otherSpellings(a))
		switch {
		case len(alike) > 0:
			warnings = append(warnings, m.duplicateWarning(a, alike[0]))
		case inScientificNotation(a.Reference):
			warnings = append(warnings, fmt.Sprintf("%s: the adjustment %q is posted as new, but looks like a number "+
				"that a spreadsheet has shortened: format the column as text", a.Day, a.Reference))
		}
		listed.add(a)
	}
	if len(respellings) > 0 {
		return nil, refuse("%s: what is posted already would be charged again under another spelling: %s. "+
			"Write each reference as it was posted or, if it is another adjustment, give it a reference of its own",
			day.date(), firstFew(respellings))
	}
	return warnings, nil
}

func (m marketRow) duplicateWarning(added, other market.Adjustment) string {
	return fmt.Sprintf("%s: the adjustment %q is posted as new, though it looks like %s. "+
		"If they are one, give one of them the amount 0",
		added.Day, added.Reference, m.describeAdjustments([]market.Adjustment{other}))
}
