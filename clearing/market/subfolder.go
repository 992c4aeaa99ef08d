package market

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A subfolderTable is a file in a subfolder that has the name of an input table.
// Subfolders are never read, so it may deserve a warning.
type subfolderTable struct{ table, file string }

// noteSubfolder lists the input tables in a subfolder of a market, down to three levels below the market's folder.
func (ld *loader) noteSubfolder(fsys fs.FS, folder, subfolder string) {
	const deepest = 3
	// A folder that cannot be listed shows nothing, and is no part of the market.
	_ = fs.WalkDir(fsys, subfolder, func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return fs.SkipDir
		}
		isHidden := table.Hidden(entry.Name())
		if entry.IsDir() && (isHidden || strings.Count(name, "/") == deepest) {
			return fs.SkipDir
		}
		if input := ld.inputNamed(entry.Name()); input != "" && !entry.IsDir() && !isHidden {
			ld.inSubfolders = append(ld.inSubfolders, subfolderTable{input, filepath.Join(folder, name)})
		}
		return nil
	})

	// The folder may be named after the table, and its files after their days.
	if input := ld.inputNamed(subfolder + ".csv"); input != "" && input != settingsTable {
		if entries, _ := fs.ReadDir(fsys, subfolder); slices.ContainsFunc(entries, mayBeTable) {
			ld.inSubfolders = append(ld.inSubfolders, subfolderTable{input, filepath.Join(folder, subfolder)})
		}
	}
}

func mayBeTable(entry fs.DirEntry) bool {
	_, extension := splitName(entry.Name())
	return !table.Hidden(entry.Name()) && slices.Contains(tableExtensions, extension)
}

// inputNamed returns the input table that a file is named after, as meters.csv and meters-0715.csv are, or nothing.
func (ld *loader) inputNamed(file string) string {
	stem, extension := splitName(file)
	if extension == ".m" && table.Key(stem) == caseFile {
		return caseFile
	}
	name := ld.tableNamed(strings.TrimRight(stem, "0123456789-_ ()"))
	isTable := slices.Contains(tableExtensions, extension) || slices.Contains(otherSheets, extension) ||
		extension == ".txt" || extension == ""
	if !isTable || isResultTable(name) {
		return ""
	}
	return name
}

// warnOfSubfolders names one file for each input table that only a subfolder has.
func (ld *loader) warnOfSubfolders() {
	has := map[string]bool{}
	for name := range ld.sources {
		has[name] = true
	}
	if has[caseFile] || has[branchLayout.name] {
		has[caseFile] = true
		has[busLayout.name] = true
		has[branchLayout.name] = true
	}
	for _, t := range ld.inSubfolders {
		if !has[t.table] {
			has[t.table] = true
			cause := fmt.Sprintf("is not read, as subfolders never are, and the market has no %s: "+
				"if it should count, put it beside the other tables", t.table)
			ld.logFor(t.file).Warn(0, "", cause)
		}
	}
}
