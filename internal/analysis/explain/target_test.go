package explain

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gridledger/gridledger/internal/testing/bookstest"
)

func TestAnyNameSurvivesInATarget(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.StringN(1, 8, -1).Draw(t, "name")
		target, err := Parse(Line(3, name, 4).String())
		if err != nil {
			t.Fatal(err)
		}
		if r, _ := target.parse(); r.participant != name || r.run != 3 || r.number != 4 ||
			strings.ContainsAny(target.String(), "\x1b\n") {
			t.Fatalf("%q was read as %+v", target, r)
		}
	})
}

func TestABadTargetSaysWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"bill/1":                            "Write one of:",
		"line/1/City":                       "write line/RUN/PARTICIPANT/NUMBER",
		"line/1//2":                         "write line/RUN/PARTICIPANT/NUMBER",
		"invoice/1/energy/more":             "write invoice/NUMBER[/CHARGE]",
		"invoice/-1":                        `"-1" is not a number`,
		"invoice/99999999999999999999":      "is not a number",
		"charge/2026-07/City/enrgy":         `did you mean "energy"`,
		"statement/2026-07/100%":            "write a percent sign in a name as %25",
		"price/2026-07-15/XX/10:00/a":       "is not DA, HA or RT",
		"price/2026-07-15/DA/10/a":          "is not a local time",
		"price/2026-07-15/DA/10:00/a/b/1.5": "is not a share from 0 to 1",
	} {
		if _, err := Parse(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gave %v, want %q", text, err, want)
		}
	}
}

func TestOnlyARepeatedTimeHasItsOffset(t *testing.T) {
	zone, err := time.LoadLocation("America/New_York")
	bookstest.Must(t, err)
	midnight := time.Date(2026, 11, 1, 0, 0, 0, 0, zone)
	for hours, want := range []string{"00:00", "01:00-04:00", "01:00-05:00", "02:00"} {
		if got := formatClock(midnight.Add(time.Duration(hours) * time.Hour)); got != want {
			t.Errorf("%d hours after midnight is %s, want %s", hours, got, want)
		}
	}
}
