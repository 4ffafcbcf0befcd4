package main

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// A page gathers rows, and the errors of their figures.
type page struct {
	results
	text strings.Builder
	err  error
}

func (p *page) get(what string, b build, of source) figure {
	f, err := p.figure(b, of)
	if err != nil {
		p.err = errors.Join(p.err, fmt.Errorf("%s: %w", what, err))
		return figure{1, 1, 1}
	}
	return f
}

func (p *page) row(cells ...string) { p.text.WriteString("| " + strings.Join(cells, " | ") + " |\n") }

func (p *page) table(title string, columns ...string) {
	p.text.WriteString("\n### " + title + "\n\n")
	p.row(columns...)
	p.text.WriteString(strings.Repeat("|---", len(columns)) + "|\n")
}

func boldIf(missed bool, text string) string {
	if missed {
		return "**" + text + "**"
	}
	return text
}

func (r results) tables() (string, error) {
	p := &page{results: r}
	p.table("Beside others", "Work", "alknet", "Peer", "Its time", "Times as fast", "Release build", "Target")
	for _, row := range peerRows {
		p.peer(row)
	}
	p.table("What size and features cost", "Work", "Its time", "Beside", "Times as long", "Limit")
	for _, row := range costRows {
		cost := p.get(row.work, static, over(row.ours, row.other))
		p.row(row.work, p.get(row.work, static, row.ours).time(), row.beside, boldIf(math.Round(100*cost.median)/100 > row.limit, cost.format(1, "")), fmt.Sprint(row.limit))
	}
	p.table("Memory and rates", "What", "Measured", "Target")
	for _, row := range amountRows {
		p.amount(row)
	}
	return p.text.String() + "\n", p.err
}

func (p *page) peer(row peerRow) {
	speed := func(b build) string {
		f := p.get(row.work, b, over(row.other, row.ours))
		return boldIf(f.median < row.target, f.format(1, ""))
	}
	inRelease, target := "", ""
	if row.build != plain {
		inRelease = speed(release)
	}
	if row.target > 0 {
		target = strings.TrimSuffix(fmt.Sprintf("%.2f", row.target), ".00")
	}
	ours, other := p.get(row.work, row.build, row.ours), p.get(row.work, row.build, row.other)
	p.row(row.work, ours.time(), row.peer, other.time(), speed(row.build), inRelease, target)
}

func (p *page) amount(row amountRow) {
	f, target := p.get(row.what, static, row.source), ""
	switch {
	case row.least > 0:
		target = fmt.Sprint("At least ", row.least)
	case row.most > 0:
		target = fmt.Sprint("At most ", row.most)
	}
	p.row(row.what, boldIf(f.median < row.least || row.most > 0 && f.median > row.most, f.format(1, row.unit)), target)
}
