package market

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/internal/base/table"
)

// caseFile is the name under which a MATPOWER case is kept among the sources of tables. Its file is network.m.
const caseFile = "network"

var (
	tableExtensions = []string{".csv", ".tsv", ".tab", ".xlsx", ".xlsm"}
	packExtensions  = []string{".gz", ".zip"}
	otherSheets     = []string{".xls", ".xlsb", ".ods", ".numbers"}
)

// find notes the source of each table in a folder, a zip of one, or a workbook.
func (ld *loader) find(name string) {
	info, err := os.Stat(name)
	if err != nil {
		ld.logFor(name).Fault(0, "", table.Cause(err))
		return
	}
	if info.IsDir() {
		ld.findInFolder(os.DirFS(name), name)
		return
	}

	source := table.File(name)
	if _, extension := splitName(filepath.Base(name)); extension == ".m" && !ld.onlyResults {
		ld.sources[caseFile] = source
		ld.wholeCase = true
		return
	}
	if strings.EqualFold(filepath.Ext(name), ".zip") {
		if archive, err := source.Archive(); err == nil && !table.IsWorkbook(archive) {
			ld.findInFolder(unwrap(archive), name)
			return
		}
	}
	book, err := source.Unpack()
	switch {
	case err != nil:
		ld.logFor(name).Fault(0, "", table.Cause(err))
	case book.Sheets() == nil:
		ld.logFor(name).Fault(0, "", "is neither a folder of tables nor an .xlsx workbook")
	default:
		ld.findInWorkbook(book)
		ld.requireTables(name)
	}
}

// unwrap returns the folder that was zipped, if the archive holds nothing else.
func unwrap(archive fs.FS) fs.FS {
	entries, _ := fs.ReadDir(archive, ".") // an error is met again when the folder is read
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return table.Hidden(e.Name()) })
	if len(entries) == 1 && entries[0].IsDir() {
		if folder, err := fs.Sub(archive, entries[0].Name()); err == nil {
			return folder
		}
	}
	return archive
}

func (ld *loader) findInWorkbook(book table.Source) {
	var unknown []int
	for i, sheet := range book.Sheets() {
		if name := ld.tableNamed(strings.TrimSuffix(strings.ToLower(sheet), ".csv")); name != "" {
			ld.addSource(name, book.Sheet(i))
		} else {
			unknown = append(unknown, i)
		}
	}
	for _, i := range unknown {
		ld.warnUnknown(book.Sheet(i).Name, book.Sheets()[i])
	}
}

// A folderFile is a file that may hold a table.
type folderFile struct {
	table.Source
	stem, extension string // as splitName gives them
}

func (ld *loader) findInFolder(fsys fs.FS, folder string) {
	entries, err := fs.ReadDir(fsys, ".")
	if err != nil {
		ld.logFor(folder).Fault(0, "", table.Cause(err))
		return
	}
	var unread []folderFile
	for _, entry := range entries {
		file := folderFile{Source: table.FSFile(fsys, entry.Name())}
		file.Name = filepath.Join(folder, entry.Name())
		file.stem, file.extension = splitName(entry.Name())
		info, err := fs.Stat(fsys, entry.Name())
		switch {
		case table.Hidden(entry.Name()):
		case err == nil && !info.Mode().IsRegular():
			if info.IsDir() {
				ld.noteSubfolder(fsys, folder, entry.Name())
			}
			if file.extension == ".csv" && ld.tableNamed(file.stem) != "" {
				ld.logFor(file.Name).Fault(0, "", "is not an ordinary file")
			}
		default:
			if added := ld.addIfTable(file); !added {
				unread = append(unread, file)
			}
		}
	}
	for _, file := range unread {
		ld.reportUnread(file)
	}
	ld.requireTables(cmp.Or(folder, "."))
}

// splitName returns a file name's stem and extension in lower case, without any .gz or .zip at its end.
func splitName(name string) (stem, extension string) {
	name = strings.ToLower(name)
	if packing := path.Ext(name); slices.Contains(packExtensions, packing) {
		name = strings.TrimSuffix(name, packing)
	}
	extension = path.Ext(name)
	// Where Windows hides extensions, people save bids.csv.csv and bids.csv.txt.
	return strings.TrimSuffix(strings.TrimSuffix(name, extension), ".csv"), extension
}

// addIfTable makes a file the source of the table that it is named after, and reports whether there is one.
func (ld *loader) addIfTable(file folderFile) bool {
	name := ld.tableNamed(file.stem)
	switch {
	case file.extension == ".m" && table.Key(file.stem) == caseFile:
		ld.addSource(caseFile, file.Source)
	case name == "":
		return false
	case file.extension == ".xlsx" || file.extension == ".xlsm":
		ld.addWorkbook(name, file.Source)
	case file.extension == "" || file.extension == ".txt" || slices.Contains(tableExtensions, file.extension):
		ld.addSource(name, file.Source)
	default:
		return false
	}
	return true
}

// addWorkbook adds a workbook in a folder as the source of the table that it is named after.
// If one of its sheets has that name too, each of its sheets is taken for a table instead.
func (ld *loader) addWorkbook(name string, source table.Source) {
	book, err := source.Unpack()
	switch {
	case err != nil:
		ld.addSource(name, source) // reading it reports the error
	case slices.ContainsFunc(book.Sheets(), func(sheet string) bool { return ld.tableNamed(sheet) == name }):
		ld.findInWorkbook(book)
	default:
		ld.addSource(name, book)
	}
}

func (ld *loader) addSource(name string, source table.Source) {
	if other, twice := ld.sources[name]; twice {
		ld.logFor(source.Name).Fault(0, "", fmt.Sprintf("holds the same table as %s: keep one", other.Name))
		return
	}
	ld.sources[name] = source
}

// reportUnread reports a file that is not read, if it may have been meant as a table.
func (ld *loader) reportUnread(file folderFile) {
	name := ld.tableNamed(file.stem)
	_, found := ld.sources[name]
	_, isNear := table.Nearest(file.stem, slices.Values(ld.absentTables()))
	switch {
	case name != "" && !found && slices.Contains(otherSheets, file.extension):
		ld.logFor(file.Name).Fault(0, "", "is a kind of spreadsheet that cannot be read: save it as .xlsx or CSV")
	case name != "" && !found:
		ld.logFor(file.Name).Warn(0, "", fmt.Sprintf("is ignored: to be read as a table it must be named %s.csv", name))
	case file.extension == ".m" && !ld.onlyResults:
		ld.logFor(file.Name).Warn(0, "", "is ignored: to be read as the network it must be named network.m")
	case slices.Contains(tableExtensions, file.extension), isNear && file.extension == ".txt":
		ld.warnUnknown(file.Name, file.stem)
	}
}

// warnUnknown warns of a file or sheet whose name is no table's. Beside cleared results, where reports are often
// kept, it warns only if the name is close to that of an absent table.
func (ld *loader) warnUnknown(file, name string) {
	candidates := tableNames(allTables)
	if meant, found := table.Nearest(name, slices.Values(ld.absentTables())); found {
		candidates = []string{meant}
		ld.misnamed[meant] = fmt.Sprintf("; is it %s?", file)
	} else if ld.onlyResults {
		return
	}
	ld.logFor(file).Warn(0, "", "is not a known table, and is ignored"+table.Suggest(name, slices.Values(candidates)))
}

func (ld *loader) requireTables(where string) {
	if len(ld.sources) == 0 && !ld.onlyResults {
		ld.logFor(where).Fault(0, "", "holds no tables of a market, such as resources, bids or prices")
	}
}

func tableNames(tables []tableIO) []string {
	return mapped(tables, func(t tableIO) string { return t.name })
}

func (ld *loader) wantedTables() []string {
	if ld.onlyResults {
		return tableNames(resultTables)
	}
	return append(tableNames(allTables), settingsTable)
}

// tableNamed returns the table whose name has the given spelling, in any case or spacing, or "".
func (ld *loader) tableNamed(spelling string) string {
	for _, name := range ld.wantedTables() {
		if table.Key(name) == table.Key(spelling) {
			return name
		}
	}
	return ""
}

func (ld *loader) absentTables() []string {
	return slices.DeleteFunc(ld.wantedTables(), func(name string) bool {
		_, found := ld.sources[name]
		return found
	})
}
