package market

import (
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/internal/base/table"
)

// checkScopes refuses a column such as date or market that confines a table's undated rows to one day or stage,
// if the market has another: the column is not read, so the rows would hold there too.
func (ld *loader) checkScopes() {
	for _, in := range ld.inputs {
		for _, scope := range in.Scopes() {
			for _, iv := range slices.Concat(ld.toClear, ld.cleared) {
				other := string(iv.Stage)
				if scope.Field == "start" {
					other = string(DayOf(iv.Start))
				}
				if !scope.Covers(other) {
					in.Fault(scope.Row, scope.Column, fmt.Sprintf("%s is not read, so the row would hold in %s too: "+
						"give it in the column %s", table.Quote(scope.Cell), other, scope.Field))
					break
				}
			}
		}
	}
}
