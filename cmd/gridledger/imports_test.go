package main

import (
	"go/build"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// sourceFiles lists the module's Go files, without tests, by their paths from its top.
func sourceFiles(t *testing.T) []string {
	t.Helper()
	var files []string
	check(t, fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == "testdata" || name != "." && strings.HasPrefix(entry.Name(), ".") && entry.IsDir():
			return fs.SkipDir
		case strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go"):
			files = append(files, name)
		}
		return nil
	}))
	if !slices.Contains(files, "cmd/gridledger/main.go") {
		t.Fatalf("the source was not found: %v", files)
	}
	return files
}

var (
	ruleFiles   = regexp.MustCompile(`(!?)\$\{base-path}/([^\s"]+)`)
	rulePackage = regexp.MustCompile(`/gridledger/([\w/]+)`)
	alternative = regexp.MustCompile(`\{(.*)}`)
)

// expand turns a/{b,c}/** into a/b/** and a/c/**.
func expand(glob string) []string {
	found := alternative.FindStringSubmatch(glob)
	if found == nil {
		return []string{glob}
	}
	var globs []string
	for choice := range strings.SplitSeq(found[1], ",") {
		globs = append(globs, strings.Replace(glob, found[0], choice, 1))
	}
	return globs
}

func matchesGlob(glob, file string) bool {
	if folder, recursive := strings.CutSuffix(glob, "**"); recursive {
		return strings.HasPrefix(file, folder)
	}
	matched, _ := path.Match(glob, file)
	return matched
}

// The linter holds the import layers and walls, by path. After a move such a rule would pass and check nothing.
func TestTheImportRulesCoverEveryPackage(t *testing.T) {
	config := readFile(t, root, ".golangci.yml")
	files := sourceFiles(t)
	layered := make(map[string]bool)
	for _, found := range ruleFiles.FindAllStringSubmatch(config, -1) {
		for _, glob := range expand(found[2]) {
			matched := slices.DeleteFunc(
				slices.Clone(files),
				func(file string) bool { return !matchesGlob(glob, file) },
			)
			if len(matched) == 0 {
				t.Errorf(".golangci.yml has a rule for %s, which matches no file", glob)
			}
			for _, file := range matched {
				layered[file] = layered[file] || found[1] != "!"
			}
		}
	}
	for _, found := range rulePackage.FindAllStringSubmatch(config, -1) {
		if _, err := os.Stat(path.Join(root, found[1])); err != nil {
			t.Errorf(".golangci.yml names the package %s, which is not there", found[1])
		}
	}
	for _, file := range files {
		if !layered[file] && !strings.HasPrefix(file, "internal/testing/") {
			t.Errorf("%s is in no layer: give its package one in .golangci.yml", file)
		}
	}
}

func TestEveryPackageHasACommentAndTests(t *testing.T) {
	seen := make(map[string]bool)
	for _, file := range sourceFiles(t) {
		dir := path.Dir(file)
		if seen[dir] {
			continue
		}
		seen[dir] = true
		pkg, err := build.ImportDir(path.Join(root, dir), 0)
		check(t, err)
		if pkg.Doc == "" {
			t.Errorf("%s has no package comment", dir)
		}
		// The benchmarks are for Linux alone, so elsewhere their files are ignored.
		if len(pkg.TestGoFiles)+len(pkg.XTestGoFiles)+len(pkg.IgnoredGoFiles) == 0 {
			t.Errorf("%s has no tests", dir)
		}
	}
}

func TestMoneyIsNeverAFloat(t *testing.T) {
	float := regexp.MustCompile(`\bfloat(32|64)\b|Float64\(|FromFloat|ParseFloat`)
	files := sourceFiles(t)
	for _, folder := range []string{"settlement/", "ledger/", "internal/base/exact/"} {
		checked := 0
		for _, file := range files {
			if !strings.HasPrefix(file, folder) {
				continue
			}
			checked++
			if use := float.FindString(readFile(t, root, file)); use != "" {
				t.Errorf("%s has %s", file, use)
			}
		}
		if checked == 0 {
			t.Errorf("%s has no source", folder)
		}
	}
}

func TestNoZoneComesFromTheMachine(t *testing.T) {
	machineZone := regexp.MustCompile(`time\.(LoadLocation\(|Local\b)|\.Local\(\)`)
	for _, file := range sourceFiles(t) {
		if use := machineZone.FindString(readFile(t, root, file)); use != "" {
			t.Errorf("%s has %s: use package zones", file, use)
		}
	}
}
