package main

import (
	"errors"
	"go/build"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/gridledger/gridledger/"

// layers follow the flow from tables to reports. A package imports only from the layers
// before its own; a name that ends in a slash is a family, whose members may import each other.
var layers = [][]string{
	{"internal/base/zones", "internal/base/waiting"},
	{"internal/base/postgres"},
	{"internal/base/table", "internal/base/exact", "internal/base/prose", "internal/app/queue", "internal/testing/pgtest", "migrations", "clearing/market/internal/matpower"},
	{"clearing/market", "internal/app/token"},
	{"clearing/internal/", "settlement", "internal/pricelookup", "internal/importer/iso", "internal/app/starter", "internal/testing/markettest"},
	{"clearing", "ledger"},
	{"internal/analysis/audit", "internal/testing/bookstest"},
	{"reports"},
	{"internal/analysis/explain", "internal/analysis/reconcile", "internal/app/workflow"},
	{"reports/web", "internal/app/compare"},
	{"cmd/gridledger", "internal/testing/bench"},
}

func layerOf(pkg string) int {
	return slices.IndexFunc(layers, func(names []string) bool {
		return slices.ContainsFunc(names, func(name string) bool {
			return name == pkg || strings.HasSuffix(name, "/") && strings.HasPrefix(pkg, name)
		})
	})
}

// walls are the imports that the layers would allow, but that would break a promise.
var walls = []struct{ promise, packages, except, imports string }{
	{"money does not depend on the solver", `^(settlement|ledger)$`, `^$`, `^clearing$`},
	{"settlement has no I/O", `^settlement$`, `^$`, `^(os|io|net|internal/base/table)\b`},
	{"the ledger and the queue have all the SQL", `.`, `^(ledger|internal/app/queue|internal/base/postgres|internal/testing/pgtest|internal/testing/bookstest)$`, `sql|pgx`},
	{"the certificate shares nothing with the solvers", `^clearing/internal/certificate$`, `^$`, `^clearing/internal/(solver/|network|acflow|auction|recourse)`},
	{"the solvers know nothing of electricity", `^clearing/internal/solver/`, `^$`, `^clearing/(market|internal/(network|acflow))$`},
}

// importsByPackage leaves out tests, and the module's path.
func importsByPackage(t *testing.T) map[string][]string {
	t.Helper()
	imports := make(map[string][]string)
	check(t, filepath.WalkDir(root, func(dir string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || !entry.IsDir() || dir == root:
			return err
		case entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), "."):
			return filepath.SkipDir
		}
		pkg, err := build.ImportDir(dir, 0)
		if _, noCode := errors.AsType[*build.NoGoError](err); noCode {
			return nil
		}
		name := strings.TrimPrefix(filepath.ToSlash(dir), root+"/")
		imports[name] = pkg.Imports
		return err
	}))
	return imports
}

func TestImportsRunOneWay(t *testing.T) {
	imports := importsByPackage(t)
	if !slices.Contains(imports["ledger"], module+"settlement") {
		t.Fatalf("the packages were not found: %v", imports)
	}
	for pkg, paths := range imports {
		if layerOf(pkg) < 0 {
			t.Errorf("%s has no layer: give it one here, and a row in docs/architecture.md", pkg)
		}
		for _, path := range paths {
			imported, ours := strings.CutPrefix(path, module)
			family := strings.HasPrefix(pkg, "clearing/internal/") && strings.HasPrefix(imported, "clearing/internal/")
			if ours && !family && layerOf(imported) >= layerOf(pkg) {
				t.Errorf("%s imports %s, against the flow", pkg, imported)
			}
			for _, wall := range walls {
				matches := func(pattern, text string) bool { return regexp.MustCompile(pattern).MatchString(text) }
				if matches(wall.packages, pkg) && !matches(wall.except, pkg) && matches(wall.imports, imported) {
					t.Errorf("%s imports %s, but %s", pkg, imported, wall.promise)
				}
			}
		}
	}
}

func TestMoneyIsNeverAFloat(t *testing.T) {
	float := regexp.MustCompile(`\bfloat(32|64)\b|Float64\(|FromFloat|ParseFloat`)
	for _, pkg := range []string{"settlement", "ledger", "internal/base/exact"} {
		found, err := build.ImportDir(filepath.Join(root, pkg), 0)
		check(t, err)
		for _, file := range found.GoFiles {
			if use := float.FindString(readFile(t, root, pkg, file)); use != "" {
				t.Errorf("%s/%s has %s", pkg, file, use)
			}
		}
	}
}

func TestNoZoneComesFromTheMachine(t *testing.T) {
	machine := regexp.MustCompile(`time\.(LoadLocation\(|Local\b)|\.Local\(\)`)
	for pkg := range importsByPackage(t) {
		found, err := build.ImportDir(filepath.Join(root, pkg), 0)
		check(t, err)
		for _, file := range found.GoFiles {
			if use := machine.FindString(readFile(t, root, pkg, file)); use != "" {
				t.Errorf("%s/%s has %s: use package zones", pkg, file, use)
			}
		}
	}
}
