package markettest

import (
	"maps"
	"reflect"
	"testing"
)

func TestASeedFixesItsMarket(t *testing.T) {
	if !reflect.DeepEqual(Tables(1), Tables(1)) {
		t.Error("one seed gave two markets")
	}
	if reflect.DeepEqual(Tables(1), Tables(2)) {
		t.Error("two seeds gave one market")
	}
}

func TestShufflingChangesTheFilesAndNotTheMarket(t *testing.T) {
	tables := Tables(3)
	shuffled := Shuffled(tables, 4)
	if reflect.DeepEqual(tables, shuffled) {
		t.Error("no row moved")
	}
	if !reflect.DeepEqual(maps.Collect(Read(t, tables).Tables()), maps.Collect(Read(t, shuffled).Tables())) {
		t.Error("the shuffled tables hold another market")
	}
}
