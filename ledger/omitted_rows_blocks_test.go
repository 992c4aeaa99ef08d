package ledger

import "testing"

func TestADroppedBlockOfABidIsAMissingRow(t *testing.T) {
	const oneBlock = "resource,product,mw,price\nG,energy,50,20\n"
	rows, first, err := missingRows([]byte(oneBlock+"G,energy,50,30\n"), []byte(oneBlock))
	if rows != 1 || first == "" || err != nil {
		t.Errorf("got %d rows (%q) and %v, want the one block", rows, first, err)
	}
}
