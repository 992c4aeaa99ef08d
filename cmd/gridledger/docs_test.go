package main

import (
	"cmp"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

const contentsPage = "docs/README.md"

// guides lists the pages whose ```console blocks are run. The pages of one guide
// follow each other in one folder, which starts with nothing but examples/.
var guides = [][]string{
	{"README.md"},
	{"docs/guides/first-market.md"},
	{"docs/guides/clerk.md", "docs/guides/auditor.md"},
	{"docs/guides/participant.md"},
	{"docs/guides/regulator.md"},
	{"docs/reference/audit.md"},
	{"docs/design/networks.md"},
	{"docs/design/contingency.md", "docs/design/auctions.md", "docs/design/rights.md"},
}

// markdownPages walks the repository for its Markdown files, so that no move can hide one from these tests.
func markdownPages(t *testing.T) []string {
	t.Helper()
	var pages []string
	check(t, fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		hidden := name != "." && strings.HasPrefix(entry.Name(), ".")
		if entry.IsDir() && (hidden || entry.Name() == "testdata") {
			return fs.SkipDir
		}
		if path.Ext(name) == ".md" {
			pages = append(pages, name)
		}
		return nil
	}))
	if !slices.Contains(pages, contentsPage) {
		t.Fatalf("%s is not among the pages found: %v", contentsPage, pages)
	}
	return pages
}

// A step is a command of a guide, and what it prints. In the output, a line of
// "..." stands for any lines and "…" for any text in a line.
type step struct{ command, output string }

var consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")

func stepsOf(page string) []step {
	var steps []step
	for _, block := range consoleBlock.FindAllStringSubmatch(page, -1) {
		inDocument := false // between <<EOF and EOF
		for line := range strings.Lines(block[1]) {
			command, isCommand := strings.CutPrefix(line, "$ ")
			switch {
			case inDocument:
				steps[len(steps)-1].command += line
				inDocument = line != "EOF\n"
			case isCommand:
				command = strings.Replace(command, "go run ./cmd/gridledger", "gridledger", 1)
				steps = append(steps, step{command: command})
				inDocument = strings.Contains(command, "<<EOF")
			default:
				steps[len(steps)-1].output += line
			}
		}
	}
	return steps
}

func (s step) matches(output string) bool {
	wildcards := strings.NewReplacer("\\.\\.\\.\n", `(?:.*\n)*`, "…", `.*`)
	pattern := wildcards.Replace(regexp.QuoteMeta(strings.TrimSpace(s.output) + "\n"))
	return regexp.MustCompile(`\A` + pattern + `\z`).MatchString(strings.TrimSpace(output) + "\n")
}

// runPage runs a page's commands in dir, and compares what they print with what the page shows.
func runPage(t *testing.T, page, dir string) {
	t.Helper()
	steps := stepsOf(readFile(t, root, page))
	if len(steps) == 0 {
		t.Fatalf("%s has no commands", page)
	}
	for _, s := range steps {
		cmd := exec.CommandContext(t.Context(), "sh", "-c", s.command)
		cmd.Dir = dir
		cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "GOCOVERDIR=" + os.Getenv("GOCOVERDIR")}
		output, err := cmd.CombinedOutput()
		// A command must fail if the page shows its error, and only then.
		showsError := strings.Contains("\n"+s.output, "\ngridledger: ")
		if !s.matches(string(output)) || (err != nil) != showsError {
			t.Errorf("%s: $ %sgave %v and:\n%s\nbut the page has:\n%s", page, s.command, err, output, s.output)
		}
	}
}

func TestTheGuidesAreTrue(t *testing.T) {
	t.Parallel()
	for _, pages := range guides {
		t.Run(path.Base(pages[0]), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			check(t, os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(root+"/examples")))
			for _, page := range pages {
				runPage(t, page, dir)
			}
		})
	}
}

func TestEveryPageWithCommandsIsRun(t *testing.T) {
	listed := slices.Concat(guides...)
	for _, page := range markdownPages(t) {
		if consoleBlock.MatchString(readFile(t, root, page)) && !slices.Contains(listed, page) {
			t.Errorf("%s has a console block that no test runs: add the page to guides", page)
		}
	}
}

var (
	codeBlock    = regexp.MustCompile("(?s)```.*?```")
	link         = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading      = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchors = regexp.MustCompile(`[^\pL\pN_ -]`)
)

// withoutCode returns a page's text, less its code blocks.
func withoutCode(t *testing.T, page string) string {
	t.Helper()
	return codeBlock.ReplaceAllString(readFile(t, root, page), "")
}

// anchorsOf returns the names that GitHub gives a page's headings.
func anchorsOf(t *testing.T, page string) []string {
	t.Helper()
	var anchors []string
	for _, found := range heading.FindAllStringSubmatch(withoutCode(t, page), -1) {
		words := notInAnchors.ReplaceAllString(strings.ToLower(found[1]), "")
		anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
	}
	return anchors
}

// A linkTarget is a file, by its path from the top of the repository, and perhaps a heading in it.
type linkTarget struct{ file, anchor string }

// linksOf returns the targets of a page's links within the repository.
func linksOf(t *testing.T, page string) []linkTarget {
	t.Helper()
	var targets []linkTarget
	for _, found := range link.FindAllStringSubmatch(withoutCode(t, page), -1) {
		file, anchor, _ := strings.Cut(found[1], "#")
		if strings.Contains(file, "://") {
			continue
		}
		file = path.Join(path.Dir(page), cmp.Or(file, path.Base(page)))
		targets = append(targets, linkTarget{file: file, anchor: anchor})
	}
	return targets
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	for _, page := range markdownPages(t) {
		for _, target := range linksOf(t, page) {
			if _, err := fs.Stat(os.DirFS(root), target.file); err != nil {
				t.Errorf("%s links to %s, which is not there", page, target.file)
				continue
			}
			if target.anchor != "" && !slices.Contains(anchorsOf(t, target.file), target.anchor) {
				t.Errorf("%s links to #%s, which is no heading of %s", page, target.anchor, target.file)
			}
		}
	}
}

func TestEveryPageIsInTheContents(t *testing.T) {
	if !slices.Contains(linksOf(t, "README.md"), linkTarget{file: contentsPage}) {
		t.Errorf("README.md does not link to %s", contentsPage)
	}
	listed := linksOf(t, contentsPage)
	for _, page := range markdownPages(t) {
		inManual := strings.HasPrefix(page, "docs/") && page != contentsPage
		if inManual && !slices.Contains(listed, linkTarget{file: page}) {
			t.Errorf("%s does not list %s", contentsPage, page)
		}
	}
}

func TestTheArchitectureListsEveryPackage(t *testing.T) {
	const architecturePage = "docs/design/architecture.md"
	_, table, _ := strings.Cut(readFile(t, root, architecturePage), "\n## Packages\n")
	table, _, _ = strings.Cut(table, "\n## ")
	packages := make(map[string]bool)
	for _, file := range sourceFiles(t) {
		packages[path.Dir(file)] = true
	}
	for name := range packages {
		if !strings.Contains(table, "`"+name+"`") {
			t.Errorf("%s has no row for the package %s", architecturePage, name)
		}
	}
}

func TestTheShellCompletesAFlagsChoices(t *testing.T) {
	choices := map[string]string{"clear --model": "dc-losses\n", "payments --date-order": "day_first\n"}
	for flag, want := range choices {
		args := slices.Concat([]string{cobra.ShellCompRequestCmd}, strings.Fields(flag), []string{""})
		if got := gridledger(t, args...); !strings.Contains(got, want) {
			t.Errorf("%s is completed with %q", flag, got)
		}
	}
}
