package matpower

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
)

const twoBuses = `function mpc = two
%{
mpc.baseMVA = 1;
%}
mpc.version = '2';
mpc.baseMVA = 50; % it's not 100
mpc.bus = [
	1 3 0 0 0 0 1 1.02 0 230 1 1.05 0.95;
	7, 1, 90, 30, 2, -4, 1, 1, ... continued
	   -5, 230, 1, 1.1, 0.9
];
mpc.gen = [1 10 5 Inf -Inf 1.02 100 1 200 20; 7 0 0 0 0 1 100 0 50 0];
mpc.branch = [
	1 7 0.01 1e-1 0.02 150 0 0 0.98 3 1 -30 30; % a transformer ]
];
mpc.gencost = [
	2 0 0 3 0.1 20 5 0;
	1 0 0 2 0 0 50 900;
];
mpc.bus_name = {
	'North % };';
	'St John''s';
};
mpc.reserves.zones = [1 1];
`

func TestParse(t *testing.T) {
	want := &Case{
		BaseMVA: 50,
		Buses:   []Bus{{1, Reference, 0, 0, 0, 0, 1.02, 0, 1.05, 0.95, 8}, {7, PQ, 90, 30, 2, -4, 1, -5, 1.1, 0.9, 9}},
		Generators: []Generator{
			{1, 10, 5, math.Inf(1), math.Inf(-1), 1.02, true, 200, 20, false, 12},
			{7, 0, 0, 0, 0, 1, false, 50, 0, false, 12},
		},
		Branches: []Branch{{1, 7, 0.01, 0.1, 0.02, 150, 0.98, 3, true, -30, 30, 14}},
		Costs:    []Cost{{nil, []float64{0.1, 20, 5}, 17}, {[]Point{{0, 0}, {50, 900}}, nil, 18}},
		Unread:   []Error{{24, "mpc.reserves.zones is not modelled"}},
	}
	for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
		if got, err := Parse(strings.ReplaceAll(twoBuses, "\n", lineEnd)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("with %q: got %+v, %v", lineEnd, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	edit := func(from, to string) string { return strings.Replace(twoBuses, from, to, 1) }
	for text, want := range map[string]string{
		twoBuses + "mpc.branch(:, 4) = mpc.branch(:, 4) / 2;\n": `line 25: "mpc.branch(:, 4) = mpc.branch(:, ` +
			`4) / 2;" is not plain data`,
		twoBuses + "mpc.baseMVA = 10;":              "line 25: mpc.baseMVA is given twice",
		strings.Split(twoBuses, "0.98")[0]:          "line 13: the matrix is never closed",
		edit("= 50;", "= 50 * 2;"):                  "line 6: \"* 2;",
		edit("= 50;", "= NaN;"):                     "must be one number above zero",
		edit("1e-1", "1/10"):                        `line 14: "1/10" is not a number`,
		edit("1e-1", "NaN"):                         "line 14: column 4 is NaN",
		edit("1e-1", "Inf"):                         "line 14: column 4 is infinite",
		edit("50 0];", "50 0]';"):                   "line 12:",
		edit("90, 30, ", "90, "):                    "line 9: has 12 columns, but the rows above have 13",
		edit("1 3 0", "1.5 3 0"):                    "line 8: column 1 must be a whole number",
		edit("1 3 0", "1 5 0"):                      "line 8: a bus's type",
		edit("2 0 0 3", "2 0 0 2000000000"):         "line 17: has 8 columns, but needs at least 9",
		edit("mpc.branch", "return; mpc.branch"):    "has no mpc.branch",
		edit("mpc.gencost", "old.gencost"):          "line 16: old.gencost is no part of the case mpc",
		edit("'2'", "'1'"):                          "line 5: only version 2 is read",
		strings.ReplaceAll(twoBuses, "1.02", "NaN"): "line 8: column 8 is NaN line 12: column 6 is NaN",
		edit("mpc.branch", "mpc.lines"):             "has no mpc.branch",
	} {
		if _, err := Parse(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(twoBuses)
	f.Fuzz(func(t *testing.T, text string) {
		c, faults := Parse(text)
		for _, fault := range faults {
			if fault.Line > len(text)+1 {
				t.Errorf("%v names no line of the text", fault)
			}
		}
		if faults == nil && !(c.BaseMVA > 0) {
			t.Errorf("baseMVA %v was accepted", c.BaseMVA)
		}
	})
}
