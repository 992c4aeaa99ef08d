package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
)

// layOut fills a page's figures and sections, and marks as pending those that are not ready in time.
// They are filled concurrently, so that a slow one does not use up the time of the others.
func (req *pageRequest) layOut(ctx context.Context, p *page) error {
	var mu sync.Mutex
	group, groupCtx := errgroup.WithContext(ctx)
	start := func(read func(context.Context) error, markPending func(stillWorking)) {
		group.Go(func() (err error) {
			defer recoverAsError(&err)
			err = read(groupCtx)
			work, working := errors.AsType[stillWorking](err)
			if !working {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			markPending(work)
			p.pendingWork = append(p.pendingWork, work)
			return nil
		})
	}
	for _, f := range p.Figures {
		start(f.read, f.markPending)
	}
	for _, s := range p.Sections {
		start(s.read, s.markPending)
	}
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return err
	}
	p.Sections = slices.DeleteFunc(p.Sections, (*section).isEmpty)
	if req.isAuditFile() {
		p.removeLinks()
	}
	return req.layOutGrids(ctx, p)
}

func (f *figure) read(ctx context.Context) error {
	if f.fill == nil {
		return nil
	}
	return f.fill(ctx, f)
}

func (f *figure) markPending(work stillWorking) {
	f.Value = "Working"
	f.Unit = ""
	f.Detail = work.progress()
	f.Tone = pending
}

// read fills a section, and gives its table the section's name. It names a copy, since a table may be shared.
func (s *section) read(ctx context.Context) error {
	if s.fill != nil {
		if err := s.fill(ctx, s); err != nil {
			return err
		}
	}
	if s.Grid != nil {
		named := *s.Grid.Table
		named.Name = s.Name
		s.Grid.Table = &named
	}
	return nil
}

func (s *section) markPending(work stillWorking) {
	s.Text = nil
	s.Chart = nil
	s.Grid = nil
	s.More = nil
	if !s.hideWhilePending {
		s.Pending = "This is still being worked out, and will appear here. " + work.progress()
	}
}

func (s stillWorking) progress() string {
	if s.total < 2 {
		return ""
	}
	return fmt.Sprintf("%d of %d days are done.", s.done, s.total)
}

func (p *page) removeLinks() {
	for _, f := range p.Figures {
		f.URL = ""
	}
	for _, s := range p.Sections {
		s.More = nil
	}
}

// layOutGrids lays out every table. The parameter page applies to the one that table names, or else to the first.
func (req *pageRequest) layOutGrids(ctx context.Context, p *page) error {
	asked, err := req.positiveParam("page")
	if err != nil {
		return err
	}
	paged := req.query.Get("table")
	for _, s := range p.Sections {
		if s.Grid == nil {
			continue
		}
		paged = cmp.Or(paged, s.Name)
		pageNumber := 1
		if s.Name == paged {
			pageNumber = max(asked, 1)
		}
		s.Grid.Label = cmp.Or(s.Heading, p.Title)
		if err := req.layOutGrid(ctx, s.Grid, pageNumber); err != nil {
			return err
		}
	}
	return nil
}
