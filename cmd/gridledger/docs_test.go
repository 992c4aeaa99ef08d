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
	"github.com/spf13/pflag"
)

// guides lists the pages whose ```console blocks are run. The pages of one guide
// follow each other in one folder, which starts with nothing but examples/.
var guides = [][]string{
	{"README.md"},
	{"docs/reference/audit.md"},
	{"docs/design/networks.md"},
	{"docs/design/contingency.md", "docs/design/auctions.md", "docs/design/rights.md"},
	{"docs/guides/participant.md"},
	{"docs/guides/clerk.md", "docs/guides/auditor.md"},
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
			switch command, isCommand := strings.CutPrefix(line, "$ "); {
			case inDocument:
				steps[len(steps)-1].command += line
				inDocument = line != "EOF\n"
			case isCommand:
				steps = append(steps, step{command: strings.Replace(command, "go run ./cmd/gridledger", "gridledger", 1)})
				inDocument = strings.Contains(command, "<<EOF")
			default:
				steps[len(steps)-1].output += line
			}
		}
	}
	return steps
}

func (s step) matches(output string) bool {
	pattern := strings.NewReplacer("\\.\\.\\.\n", `(?:.*\n)*`, "…", `.*`).Replace(regexp.QuoteMeta(strings.TrimSpace(s.output) + "\n"))
	return regexp.MustCompile(`\A` + pattern + `\z`).MatchString(strings.TrimSpace(output) + "\n")
}

func TestTheGuidesAreTrue(t *testing.T) {
	t.Parallel()
	for _, pages := range guides {
		t.Run(pages[0], func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			check(t, os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(root+"/examples")))
			for _, page := range pages {
				steps := stepsOf(readFile(t, root, page))
				if len(steps) == 0 {
					t.Fatalf("%s has no commands", page)
				}
				for _, s := range steps {
					cmd := exec.CommandContext(t.Context(), "sh", "-c", s.command)
					cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "GOCOVERDIR=" + os.Getenv("GOCOVERDIR")}
					output, err := cmd.CombinedOutput()
					// A command may fail only where the page shows its error, or its exit status.
					shown := strings.Contains("\n"+s.output, "\ngridledger: ")
					if !s.matches(string(output)) || (err != nil) != shown {
						t.Errorf("%s: $ %sgave %v and:\n%s\nbut the page has:\n%s", page, s.command, err, output, s.output)
					}
				}
			}
		})
	}
}

func TestEveryCommandAndFlagIsDocumented(t *testing.T) {
	page := readFile(t, root, "docs/reference/commands.md")
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
		if cmd.HasSubCommands() {
			return
		}
		if name := strings.TrimPrefix(cmd.CommandPath(), "gridledger "); cmd.Example == "" || !strings.Contains(page, "`"+name) {
			t.Errorf("%s has no example in its help, or no place in docs/reference/commands.md", cmd.CommandPath())
		}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if !strings.Contains(page, "--"+f.Name) {
				t.Errorf("docs/reference/commands.md lacks %s --%s", cmd.CommandPath(), f.Name)
			}
		})
	}
	visit(new(app).commands())
}

var (
	codeBlock    = regexp.MustCompile("(?s)```.*?```")
	link         = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading      = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchors = regexp.MustCompile(`[^\pL\pN_ -]`)
)

// anchorsOf returns the names that GitHub gives a page's headings.
func anchorsOf(page string) []string {
	var anchors []string
	for _, found := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
		anchors = append(anchors, strings.ReplaceAll(notInAnchors.ReplaceAllString(strings.ToLower(found[1]), ""), " ", "-"))
	}
	return anchors
}

func TestEveryLinkLeadsSomewhereAndEveryPageIsListed(t *testing.T) {
	manual, err := fs.Glob(os.DirFS(root), "docs/*/*.md")
	check(t, err)
	for _, page := range manual {
		if !strings.Contains(readFile(t, root, "README.md"), "]("+page) {
			t.Errorf("README.md does not link to %s", page)
		}
	}
	for _, page := range append(manual, "README.md", "examples/README.md") {
		for _, found := range link.FindAllStringSubmatch(codeBlock.ReplaceAllString(readFile(t, root, page), ""), -1) {
			file, anchor, _ := strings.Cut(found[1], "#")
			if strings.Contains(file, "://") {
				continue
			}
			target := path.Join(path.Dir(page), cmp.Or(file, path.Base(page)))
			if _, err := fs.Stat(os.DirFS(root), target); err != nil {
				t.Errorf("%s links to %s, which is not there", page, target)
			} else if anchor != "" && !slices.Contains(anchorsOf(readFile(t, root, target)), anchor) {
				t.Errorf("%s links to #%s, which is no heading of %s", page, anchor, target)
			}
		}
	}
}

func TestTheShellCompletesAFlagsChoices(t *testing.T) {
	for flag, want := range map[string]string{"clear --model": "dc-losses\n", "payments --date-order": "day_first\n"} {
		args := slices.Concat([]string{cobra.ShellCompRequestCmd}, strings.Fields(flag), []string{""})
		if got := gridledger(t, args...); !strings.Contains(got, want) {
			t.Errorf("%s is completed with %q", flag, got)
		}
	}
}
