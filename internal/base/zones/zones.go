// Package zones gives time zones from the project's own copy of the IANA database. Start reading at [Load].
//
// A zone decides which day an interval is settled in, so it must be the same on every machine.
// time.LoadLocation prefers the machine's files, even to time/tzdata, and is not used.
//
// Before each release, take the latest rules:
//
//	micromamba create -p /tmp/tz -c conda-forge tzdata
//	internal/base/zones/update.py /tmp/tz/share/zoneinfo
package zones

import (
	"archive/zip"
	_ "embed"
	"fmt"
	"io/fs"
	"strings"
	"sync"
	"time"
)

//go:embed zoneinfo.zip
var zipped string

var database = sync.OnceValue(func() *zip.Reader {
	archive, err := zip.NewReader(strings.NewReader(zipped), int64(len(zipped)))
	if err != nil {
		panic(err) // it is compiled in
	}
	return archive
})

// Version names the database's release, such as 2026a.
func Version() string { return database().Comment }

// posixFolder is where some systems keep a second copy of every zone.
const posixFolder = "posix/"

// Spelling returns a zone's name as the database spells it, given in any case. It is empty if there is no such zone.
func Spelling(name string) string {
	bare := strings.TrimPrefix(name, posixFolder)
	for _, file := range database().File {
		if strings.EqualFold(file.Name, bare) {
			return strings.TrimSuffix(name, bare) + file.Name
		}
	}
	return ""
}

// Load returns a zone, which keeps the name as it was given.
func Load(name string) (*time.Location, error) {
	if name == "UTC" {
		return time.UTC, nil
	}
	spelling := Spelling(name)
	if spelling == "" {
		return nil, fmt.Errorf("the time zone %q is not in release %s of the IANA database", name, Version())
	}
	rules, err := fs.ReadFile(database(), strings.TrimPrefix(spelling, posixFolder))
	if err != nil {
		return nil, err
	}
	return time.LoadLocationFromTZData(name, rules)
}
