package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/compare"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/prose"
)

// shortWork is how long a task may take without a progress bar.
const shortWork = 300 * time.Millisecond

// A console is standard error: warnings, errors and, on a terminal, progress.
type console struct {
	mu       sync.Mutex
	out      io.Writer
	terminal bool

	task  string
	since time.Time
	bar   *progressbar.ProgressBar
}

func newConsole(out io.Writer) *console { return &console{out: out, terminal: isTerminal(out)} }

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Progress draws a bar. Drawing may fail without harm, so its errors are dropped.
func (c *console) Progress(task string, done, total int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if task != c.task || done >= total {
		c.removeBar()
		c.task = task
		c.since = time.Now()
	}
	// A task of one step reports nothing more until it ends, so its bar is drawn at once.
	if !c.terminal || done >= total || total > 1 && time.Since(c.since) < shortWork {
		return
	}
	if c.bar == nil {
		c.bar = progressbar.NewOptions(total,
			progressbar.OptionSetWriter(c.out),
			progressbar.OptionSetDescription(task),
			progressbar.OptionShowCount(),
			progressbar.OptionSetRenderBlankState(true),
			progressbar.OptionThrottle(100*time.Millisecond),
		)
	}
	_ = c.bar.Set(done)
}

func (c *console) removeBar() {
	if c.bar != nil {
		_ = c.bar.Clear()
		c.bar = nil
	}
}

// clear removes the progress bar, to make way for other output.
func (c *console) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.removeBar()
}

func (c *console) Warn(text string) { c.print("warning: " + text) }

// fail prints the error that ends a command. Several faults in the input get a heading that says that nothing was
// written, unless they come from separate days or comparisons, whose errors have their own layout.
func (c *console) fail(err error) {
	_, fromWorkers := errors.AsType[workflow.DaysFailed](err)
	_, fromComparison := errors.AsType[compare.Failures](err)
	faults, _ := errors.AsType[market.Faults](err)
	if len(faults) > 1 && !fromWorkers && !fromComparison {
		indented := strings.ReplaceAll(faults.Error(), "\n", "\n  ")
		c.print("gridledger: the input has faults, and nothing was written:\n  " + indented)
		return
	}
	c.print("gridledger: " + err.Error())
}

// passwordPattern finds the password in a connection string. An error may quote one that was given in the wrong place.
var passwordPattern = regexp.MustCompile(`(?i)` +
	`(postgres\w*[:/]+[^:@\s]*:)\S*(@)` + // in a URL
	`|(password\s*=\s*)(?:'(?:\\.|[^'])*'?|[^&\s"]*)`) // as a keyword or a parameter

// print writes to standard error, with passwords and control characters taken out.
func (c *console) print(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.removeBar()
	for line := range strings.SplitSeq(passwordPattern.ReplaceAllString(text, "$1$3…$2"), "\n") {
		fmt.Fprintln(c.out, prose.Printable(line))
	}
}
