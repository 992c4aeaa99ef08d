package prose

import "testing"

func TestNumbersAndNamesAsPeopleReadThem(t *testing.T) {
	for _, c := range [][2]string{
		{Grouped("999.9999"), "999.9999"},
		{Grouped("-100000"), "-100,000"},
		{Grouped("1234567.50"), "1,234,567.50"},
		{Count(0, "day"), "0 days"},
		{Count(1, "entry"), "1 entry"},
		{Count(1701, "entry"), "1,701 entries"},
		{Printable("Ünal\x1b[2J\n\u202eco"), "Ünal [2J  co"},
	} {
		if got, want := c[0], c[1]; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
