package web

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"
)

// A renderedPage is a page as it is sent.
type renderedPage struct {
	html       []byte
	retryAfter time.Duration // when the browser should ask again; zero if the page is complete
}

// servePage sends a page. If none is ready within the wait limit, it sends a placeholder that reloads itself.
func (c *console) servePage(w http.ResponseWriter, r *http.Request, req *pageRequest) error {
	ctx, cancel := context.WithTimeout(r.Context(), c.waitLimit)
	defer cancel()
	req.waitLimit = c.waitLimit
	rendered, err := c.render(ctx, req)
	if work, working := errors.AsType[stillWorking](err); working {
		req.setRefresh(w, work.retryAfter())
		return sendPage(w, http.StatusAccepted, req.frame(), &page{
			Title: "Still working",
			Lead:  "There is much to read for this page. It will appear here as soon as it is ready.",
		})
	}
	if err != nil {
		return err
	}
	if rendered.retryAfter > 0 {
		req.setRefresh(w, rendered.retryAfter)
	}
	sendHTML(w, http.StatusOK, rendered.html)
	return nil
}

// setRefresh tells the browser to load the page again. It names the URL, since
// a browser whose own URL has a fragment might otherwise only scroll to that.
func (req *pageRequest) setRefresh(w http.ResponseWriter, after time.Duration) {
	w.Header().Set("Refresh", fmt.Sprintf("%d; url=%s", int(after.Seconds()), req.linkHere()))
}

// render builds a page, or finds it in the cache. Only complete pages are stored.
func (c *console) render(ctx context.Context, req *pageRequest) (renderedPage, error) {
	if err := c.openBooks(ctx, req); err != nil {
		return renderedPage{}, err
	}
	// The date is in the key because it decides which invoices are overdue.
	key := cacheKey(req.viewer.Hash, req.path, req.query.Encode(), req.ledgerSize(), string(today(req.books)))
	return req.pageCache().get(ctx, key, func(ctx context.Context) (renderedPage, int, error) {
		p, err := req.route.build(req, ctx)
		if err != nil {
			return renderedPage{}, 0, err
		}
		if err := req.layOut(ctx, p); err != nil {
			return renderedPage{}, 0, err
		}
		var html bytes.Buffer
		if err := writePage(&html, req.frame(), p); err != nil {
			return renderedPage{}, 0, err
		}
		rendered := renderedPage{html.Bytes(), p.retryAfter()}
		if rendered.retryAfter > 0 {
			return rendered, noStore, nil
		}
		return rendered, html.Len(), nil
	})
}

func sendPage(w http.ResponseWriter, status int, f frame, p *page) error {
	var html bytes.Buffer
	if err := writePage(&html, f, p); err != nil {
		return fmt.Errorf("writing the page %q: %w", p.Title, err)
	}
	sendHTML(w, status, html.Bytes())
	return nil
}

func sendHTML(w http.ResponseWriter, status int, html []byte) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Length", strconv.Itoa(len(html)))
	w.WriteHeader(status)
	_, _ = w.Write(html) // fails only if the browser has gone
}
