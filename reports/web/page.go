package web

import (
	"cmp"
	"context"
	"crypto/sha256"
	_ "embed" // the template and its style
	"encoding/base64"
	"html/template"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/reports"
)

var (
	//go:embed page.html
	pageText string
	//go:embed page.css
	styleText string

	pageTemplate = template.Must(template.New("page").Parse(pageText))
	style        = strings.ReplaceAll(styleText, "\r\n", "\n") // as a browser will hash it
	styleHash    = sha256.Sum256([]byte(style))

	// contentPolicy allows the one style sheet, and no script at all.
	contentPolicy = "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(styleHash[:]) +
		"'; img-src data:; form-action 'self'; base-uri 'none'"
)

// A page is what a route has to show. One template sets them all, so it alone writes HTML.
type page struct {
	Title    string
	Eyebrow  string // above the title: the period, or the kind of thing
	Lead     string
	Filters  []field
	Actions  []link
	Figures  []*figure
	Sections []*section

	SignInTo string // asks for a token, and then goes there

	unfinished []stillWorking

	// documents are the page's own files, such as an invoice's PDF, by the format that asks for each.
	documents map[string]func(context.Context) (reports.Document, error)
}

type link struct{ Text, URL string }

// A figure is one of the few numbers that a page is about.
type figure struct {
	Label, Value, Unit, Detail, URL string
	Tone                            tone

	fill func(context.Context, *figure) error // as a section's
}

// A tone says how a verdict is to be taken. It is a class of page.css.
type tone string

const (
	good    tone = "good"
	bad     tone = "bad"
	notable tone = "notable"
	unknown tone = "unknown"
	pending tone = "pending"
)

// A section has at most one table, which goes by its Name. One with nothing in it is left out.
type section struct {
	Name, Heading string
	Text          []string
	Chart         *chart
	Grid          *grid
	More          []link
	Half          bool // it shares a row with the next, on a wide window
	Step          bool // it is one of a numbered series

	// fill, if set, reads what the section shows, so that a download reads no
	// more than its own table, and a page can go out without its slow parts.
	fill    func(context.Context, *section) error
	Pending string // says so, in place of the rest
	quiet   bool   // it is left out while pending, as another section says so
}

func (s *section) isEmpty() bool {
	return s.Grid == nil && s.Chart == nil && len(s.Text)+len(s.More) == 0 && s.Pending == ""
}

// A field is one control of a page's filter: a list if it has choices.
type field struct {
	Name, Label, Value string
	Choices            []choice
	Hidden             bool
}

type choice struct{ Value, Text string }

func (p *page) add(sections ...*section) { p.Sections = append(p.Sections, sections...) }

// pause is how long to wait before asking for the page again, or zero if it is complete.
func (p *page) pause() (pause time.Duration) {
	for _, work := range p.unfinished {
		pause = min(cmp.Or(pause, neglect), work.pause())
	}
	return pause
}

// A frame is what surrounds a page. The zero frame, for those not admitted, tells nothing of the market.
type frame struct {
	Market string
	Tabs   []tab
	Viewer string // the token's name, if one was needed
	Foot   string
	Policy string // for a file, which has no headers

	auditor bool
}

type tab struct {
	link
	Current bool
}

func (v *visit) frame() frame {
	f := frame{Viewer: v.viewer.Name, auditor: v.isAuditor()}
	if v.books != nil {
		f.Market = v.books.Name
		f.Foot = "Times are those of " + v.books.Zone.String() + ". This is the ledger as it stands after " + prose.Count(int(v.books.Size()), "record") + " of its log."
	}
	for _, to := range routes() {
		listed := slices.ContainsFunc(f.Tabs, func(t tab) bool { return t.Text == v.tabOf(to) })
		if to.tab != "" && !listed && (v.isAuditor() || to.forParticipants) {
			f.Tabs = append(f.Tabs, tab{link{v.tabOf(to), v.to(strings.TrimSuffix(to.pattern, "{$}"))}, v.tabOf(to) == v.tabOf(v.route)})
		}
	}
	return f
}

// tabOf gives a participant its statement in place of the market's first pages.
func (v *visit) tabOf(to route) string {
	if !v.isAuditor() && (to.tab == "Overview" || to.tab == "Participants") {
		return "Statement"
	}
	return to.tab
}

func writePage(w io.Writer, f frame, p *page) error {
	return pageTemplate.Execute(w, struct {
		Frame frame
		Page  *page
		Style template.CSS
	}{f, p, template.CSS(style)})
}
