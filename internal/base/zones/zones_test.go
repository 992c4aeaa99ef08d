package zones

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestTheMachinesZoneFilesAreNotRead(t *testing.T) {
	tokyo, err := database().Open("Asia/Tokyo")
	if err != nil {
		t.Fatal(err)
	}
	defer tokyo.Close()
	folder := t.TempDir()
	if err := os.Mkdir(filepath.Join(folder, "America"), 0o777); err != nil {
		t.Fatal(err)
	}
	wrong, err := os.Create(filepath.Join(folder, "America", "Mexico_City"))
	if err != nil {
		t.Fatal(err)
	}
	defer wrong.Close()
	if _, err := wrong.ReadFrom(tokyo); err != nil {
		t.Fatal(err)
	}
	t.Setenv("ZONEINFO", folder)

	noon := time.Date(2026, time.December, 15, 12, 0, 0, 0, time.UTC)
	for name, want := range map[string]string{
		"America/Mexico_City":    "06:00-06:00",
		"America/Vancouver":      "05:00-07:00", // on summer time for good from 2026
		"US/Eastern":             "07:00-05:00",
		"posix/America/New_York": "07:00-05:00",
		"Cet":                    "13:00+01:00", // as a disk that ignores case once let it be stored
		"UTC":                    "12:00+00:00",
	} {
		zone, err := Load(name)
		if err != nil {
			t.Fatal(err)
		}
		if got := noon.In(zone).Format("15:04-07:00"); got != want || zone.String() != name {
			t.Errorf("%s is called %s, and gives %s, want %s", name, zone, got, want)
		}
	}
}

func TestEveryZoneLoadsAndNothingElse(t *testing.T) {
	for _, file := range database().File {
		if _, err := Load(file.Name); err != nil || Spelling(file.Name) != file.Name {
			t.Errorf("%s is spelt %q, and gave %v", file.Name, Spelling(file.Name), err)
		}
	}
	for _, name := range []string{"", "Local", "localtime", "America", "posix/", "../UTC", "Mars/Olympus"} {
		if _, err := Load(name); err == nil {
			t.Errorf("%q was loaded", name)
		}
	}
	if got := Spelling("america/port-AU-prince"); got != "America/Port-au-Prince" {
		t.Errorf("the spelling is %q", got)
	}
}
