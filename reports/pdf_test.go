package reports

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func wrapped(d *document, width float64, text string) []string {
	var lines []string
	for _, line := range d.wrap(bodyStyle, width, text) {
		lines = append(lines, line.text)
	}
	return lines
}

func TestNoCharacterBreaksALineThatFits(t *testing.T) {
	d, err := newDocument("", "", time.Time{})
	must(t, err)
	for r := range rune(0x10000) {
		want := 1
		if r == '\n' || r == '\u2028' || r == '\u2029' {
			want = 2
		}
		if lines := wrapped(d, 80, "City"+string(r)+" Light"); len(lines) != want {
			t.Errorf("%U gives the lines %q", r, lines)
		}
	}
}

func TestInvisibleCharactersAreNotPrinted(t *testing.T) {
	l := newLedger(t)
	const name = "\ufeffLake\u00adside\u200d City\u200b \u202eLight\u2060\ufe0f\U000e0041 Cafe\u200b\u0301"
	settle(t, l, "City", 1, "1", map[string]string{"participants": "participant,name\nCity," + name + "\n"}, "")
	issue(t, l, "2026-07")
	text, warnings := printLast(t, l)
	expectWords(t, text, "Sample Grid Lakeside City Light Café", "· Lakeside City Light Café Page 1")
	if len(warnings) > 0 {
		t.Errorf("warnings: %q", warnings)
	}
}

// An invoice that is written out again must keep its bytes, so ordinary text must break where fpdf breaks it.
func TestOrdinaryTextWrapsAsInFpdf(t *testing.T) {
	d, err := newDocument("", "", time.Time{})
	must(t, err)
	random := rand.New(rand.NewPCG(1, 2))
	alphabet := []rune("iiilmmWWaeoÉЖ−.□   \u00a0\n")
	for range 2000 {
		var text strings.Builder
		for range random.IntN(80) {
			text.WriteRune(alphabet[random.IntN(len(alphabet))])
		}
		width := 1 + 40*random.Float64()
		got := wrapped(d, width, text.String())
		if want := d.pdf.SplitText(text.String(), width); !slices.Equal(got, want) {
			t.Fatalf("%q in %v mm: got %q, want %q", &text, width, got, want)
		}
	}
}
