package web

import (
	"context"
	"crypto/sha256"
	_ "embed" // the template and its style
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"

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

// A page is what a route has to show. It holds no HTML: page.html alone writes that, and escapes all text.
type page struct {
	Title    string
	Eyebrow  string // the small line above the title: the period, or the kind of page
	Lead     string // the sentence under the title
	Filters  []field
	Actions  []link
	Figures  []*figure
	Sections []*section

	SignInTo string // if set, the page asks for a token and then goes to this URL

	pendingWork []stillWorking // of the parts that were not ready in time

	// documents are the page's own files, such as an invoice's PDF, by the format that asks for each.
	documents map[string]func(context.Context) (reports.Document, error)
}

// newPage starts a page about the request's period.
func (req *pageRequest) newPage(title, lead string) *page {
	return &page{
		Title:   title,
		Eyebrow: capitalized(formatPeriod(req.period)),
		Lead:    lead,
		Filters: []field{req.periodField()},
	}
}

func (p *page) add(sections ...*section) { p.Sections = append(p.Sections, sections...) }

// retryAfter is how long to wait before asking for the page again, or zero if it is complete.
func (p *page) retryAfter() time.Duration {
	if len(p.pendingWork) == 0 {
		return 0
	}
	soonest := idleTimeout
	for _, work := range p.pendingWork {
		soonest = min(soonest, work.retryAfter())
	}
	return soonest
}

type link struct{ Text, URL string }

// A figure is a headline number at the top of a page.
type figure struct {
	Label, Value, Unit, Detail, URL string
	Tone                            tone

	fill func(context.Context, *figure) error // if set, reads the value later, as a section's fill does
}

func (req *pageRequest) amountFigure(label string, amount decimal.Decimal, detail, url string) *figure {
	f := &figure{Label: label, Detail: detail, URL: url}
	req.setAmount(f, amount)
	return f
}

func (req *pageRequest) setAmount(f *figure, amount decimal.Decimal) {
	f.Unit = string(req.books.Currency)
	f.Value = req.formatAmount(amount)
}

// A tone is the CSS class that gives a verdict its colour and its icon.
type tone string

const (
	good    tone = "good"
	bad     tone = "bad"
	notable tone = "notable"
	unknown tone = "unknown"
	pending tone = "pending"
)

// A section is a heading over some text, a chart and a table, each optional. An empty one is left out.
type section struct {
	Name    string // its anchor, and the value of the parameter table that picks its table
	Heading string
	Text    []string
	Chart   *chart
	Grid    *grid
	More    []link
	Half    bool // it shares a row with the next section, in a wide window
	Step    bool // it is one of a numbered series

	// fill, if set, reads what the section shows. Leaving that until later lets a
	// download read only its own table, and a page be sent without its slow parts.
	fill             func(context.Context, *section) error
	Pending          string // shown in place of the content while fill is not done
	hideWhilePending bool   // set if another section already says that the same data is pending
}

func (s *section) isEmpty() bool {
	return s.Grid == nil && s.Chart == nil && len(s.Text) == 0 && len(s.More) == 0 && s.Pending == ""
}

// A frame is a page's header and footer. The zero frame, for those not signed in, tells nothing of the market.
type frame struct {
	Market string
	Tabs   []tab
	Viewer string // the token's name, if one was needed
	Foot   string
	Policy string // the Content-Security-Policy of a file, which has no HTTP header to carry it

	auditor bool
}

type tab struct {
	link
	Current bool
}

func (req *pageRequest) frame() frame {
	f := frame{Viewer: req.viewer.Name, Tabs: req.tabs(), auditor: req.isAuditor()}
	if req.books != nil {
		f.Market = req.books.Name
		f.Foot = fmt.Sprintf("Times are those of %s. This is the ledger as it stands after %s of its log.",
			req.books.Zone, prose.Count(req.books.Size(), "record"))
	}
	return f
}

// tabs returns the navigation tabs that the viewer may follow.
func (req *pageRequest) tabs() []tab {
	var tabs []tab
	for _, rt := range routes() {
		name := req.tabOf(rt)
		allowed := req.isAuditor() || rt.forParticipants
		listed := slices.ContainsFunc(tabs, func(t tab) bool { return t.Text == name })
		if name != "" && allowed && !listed {
			url := req.linkTo(strings.TrimSuffix(rt.pattern, "{$}"))
			tabs = append(tabs, tab{link: link{name, url}, Current: name == req.tabOf(req.route)})
		}
	}
	return tabs
}

// tabOf returns the name of a route's tab. A participant has its statement in place of the first two.
func (req *pageRequest) tabOf(rt route) string {
	if !req.isAuditor() && (rt.tab == "Overview" || rt.tab == "Participants") {
		return "Statement"
	}
	return rt.tab
}

func writePage(w io.Writer, f frame, p *page) error {
	return pageTemplate.Execute(w, struct {
		Frame frame
		Page  *page
		Style template.CSS
	}{f, p, template.CSS(style)})
}
