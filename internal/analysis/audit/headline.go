package audit

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/gridledger/gridledger/internal/base/prose"
)

// Unchecked counts the intervals to which the check applies, but for which it lacked the data.
// It is zero for a check that had nothing to check.
func (c Check) Unchecked() int {
	n := 0
	for _, skip := range c.skipped {
		if !skip.inapplicable {
			n += skip.times
		}
	}
	return n
}

// Unchecked says, as a clause, what the audit could not check. It is empty if the audit is complete.
func (r *Report) Unchecked() string {
	if r.Checks[balanceCheck].checked == 0 {
		return "nothing was posted in the period"
	}
	var clauses, others []string
	for i, c := range r.Checks {
		switch n := c.Unchecked(); {
		case n == 0:
		case i == certificateCheck:
			clauses = append(clauses, fmt.Sprintf("prices were not checked in %s of %s",
				prose.Grouped(strconv.Itoa(n)), prose.Count(r.Intervals, "interval")))
		default:
			others = append(others, c.Name)
		}
	}
	if len(others) > 0 {
		clauses = append(clauses, "data is lacking for the checks of "+strings.Join(others, ", "))
	}
	return strings.Join(clauses, ", and ")
}

// Headline says in a sentence or two what the audit comes to.
func (r *Report) Headline() string {
	findings := "No findings"
	if r.Failed() {
		findings = prose.Count(r.Findings(), "finding")
	}
	if unchecked := r.Unchecked(); unchecked != "" {
		return fmt.Sprintf("The audit is incomplete: %s. %s in what was checked.", unchecked, findings)
	}
	return findings + "."
}
