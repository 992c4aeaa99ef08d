package reports_test

import (
	"io"
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/reports"
)

// Table, Column, Kind and Format are aliases of internal types, into which apidiff does not look.
// This test uses every field, method and constant of theirs that was released.
func TestTheAliasedTypesKeepTheirReleasedAPI(t *testing.T) {
	type releasedColumn struct {
		Name string
		Kind reports.Kind
	}
	var rows iter.Seq2[[]string, error] = func(yield func([]string, error) bool) { yield([]string{"7"}, nil) }
	var table interface {
		Write(io.Writer, reports.Format) error
	} = &reports.Table{
		Name:    "name",
		Columns: []reports.Column{reports.Column(releasedColumn{Name: "n", Kind: reports.Count})},
		Rows:    rows,
		Note:    "note",
	}
	var written strings.Builder
	if err := table.Write(&written, "csv"); err != nil || written.String() != "n\n7\n" {
		t.Errorf("got %q, %v", &written, err)
	}

	kinds := []reports.Kind{reports.Text, reports.Count, reports.Number, reports.Money, reports.Day, reports.Time}
	if !slices.Equal(kinds, []reports.Kind{0, 1, 2, 3, 4, 5}) {
		t.Errorf("the kinds are %v", kinds)
	}
	formats := []reports.Format{reports.Terminal, reports.CSV, reports.JSON, reports.Workbook}
	if !slices.Equal(formats, []reports.Format{"table", "csv", "json", "xlsx"}) {
		t.Errorf("the formats are %v", formats)
	}
}
