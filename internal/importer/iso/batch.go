package iso

import (
	"cmp"
	"fmt"

	"github.com/gridledger/gridledger/internal/base/table"
)

// An Outcome says what an import did.
type Outcome struct {
	Path     string   // of the table
	Rows     int      // that it now has
	Notes    []string // what was read, for people
	Warnings []table.Fault
}

// A batch is the files of one import, which all come from one operator, and their faults and warnings.
type batch struct {
	operator *operator
	logs     []*table.Log
}

// newLog adds a log for a file, or for the import as a whole if the name is empty.
func (b *batch) newLog(name string) *table.Log {
	log := &table.Log{File: name}
	b.logs = append(b.logs, log)
	return log
}

func (b *batch) faults() (faults table.Faults) {
	for _, log := range b.logs {
		faults = append(faults, log.Faults()...)
	}
	return faults
}

func (b *batch) warnings() (warnings []table.Fault) {
	for _, log := range b.logs {
		warnings = append(warnings, log.Warnings()...)
	}
	return warnings
}

// eachFile calls read for every known report at the paths. The first of them decides the batch's operator.
// Reports that have only ids for their locations come last, so that the others can supply the names.
func (b *batch) eachFile(paths []string, style table.Style, read func(*file)) {
	var withNames, withOnlyIDs []*file
	for _, path := range paths {
		for _, f := range b.reportsAt(path, style) {
			b.logs = append(b.logs, f.Log)
			b.operator = cmp.Or(b.operator, f.operator)
			switch {
			case b.operator != f.operator:
				const format = "is from %s, but the files before it are from %s: a market has one operator"
				f.Fault(0, "", fmt.Sprintf(format, f.operatorName, b.operator.operatorName))
			case f.prices != nil && f.prices.idsOnly():
				withOnlyIDs = append(withOnlyIDs, f)
			default:
				withNames = append(withNames, f)
			}
		}
	}
	for _, f := range append(withNames, withOnlyIDs...) {
		read(f)
	}
}

// reportsAt opens the known reports in a file, folder, archive or workbook.
func (b *batch) reportsAt(path string, style table.Style) []*file {
	sources, err := table.Parts(path)
	if err != nil {
		b.newLog(path).Fault(0, "", table.Cause(err))
	}
	return b.reportsAmong(sources, style)
}

// reportsAmong opens the known reports among the tables of one download. Operators pack other files beside those, so an
// unknown table is a fault only if the download has no known one. Otherwise it draws a warning.
func (b *batch) reportsAmong(sources []table.Source, style table.Style) (files []*file) {
	var unknown []table.Fault
	for _, source := range sources {
		f := &file{}
		probe := table.NewReader(source, style)
		cause := f.recognise(probe)
		switch {
		case f.header != nil:
			files = append(files, f.openEachSeries(source, style)...)
		case probe.Err() != nil:
			b.logs = append(b.logs, probe.Log)
		default:
			unknown = append(unknown, table.Fault{File: source.Name, Cause: cause})
		}
	}

	for _, u := range unknown {
		if len(files) == 0 {
			b.newLog(u.File).Fault(0, "", u.Cause)
		} else {
			b.newLog(u.File).Warn(0, "", "is left out: it "+u.Cause)
		}
	}
	return files
}
