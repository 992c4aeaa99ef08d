package starter

import (
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

func writeAndRead(t *testing.T, path string, scope market.Scope) *market.Market {
	t.Helper()
	if err := Write(path, scope); err != nil {
		t.Fatal(err)
	}
	m, err := market.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	if m.Scope != scope || len(m.Warnings) > 0 {
		t.Errorf("%s has the scope %s and the warnings %v", path, m.Scope, m.Warnings)
	}
	return m
}

func TestTheFolderAndTheWorkbookHoldTheSameMarket(t *testing.T) {
	for _, scope := range []market.Scope{market.WholeMarket, market.OneParticipant} {
		dir := t.TempDir()
		folder := writeAndRead(t, filepath.Join(dir, "market"), scope)
		workbook := writeAndRead(t, filepath.Join(dir, "market.xlsx"), scope)
		if !reflect.DeepEqual(maps.Collect(folder.Tables()), maps.Collect(workbook.Tables())) {
			t.Errorf("the starters for the scope %s differ", scope)
		}
	}
}

func TestNothingIsOverwritten(t *testing.T) {
	for _, name := range []string{"market", "market.xlsx"} {
		path := filepath.Join(t.TempDir(), name)
		writeAndRead(t, path, market.WholeMarket)
		if err := Write(path, market.OneParticipant); !errors.Is(err, fs.ErrExist) {
			t.Errorf("writing over %s: got %v, want fs.ErrExist", name, err)
		}
	}
}
