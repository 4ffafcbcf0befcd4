package main

import (
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
)

// The chart has no background, and its colours are readable on white and on black.
const ink, faster, slower = "#747e88", "#2f8fd8", "#d9772b"

const width, rowHeight, top, labelEnd, slowest, fastest = 680, 24, 34, 220, 0.25, 16

// x places a ratio on a logarithmic scale, where half the speed is as far from 1 as twice.
func x(ratio float64) float64 {
	const left, right = labelEnd + 20, width - 20
	ratio = min(max(ratio, slowest), fastest)
	return left + (right-left)*math.Log(ratio/slowest)/math.Log(fastest/slowest)
}

// chart draws each ratio to a peer as a bar from 1, with a line for its range.
func (r results) chart() (string, error) {
	rows := slices.DeleteFunc(slices.Clone(peerRows), func(row peerRow) bool { return row.label == "" })
	bottom := top + rowHeight*len(rows)
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img" font-family="sans-serif" font-size="13" fill="%s">`+"\n", width, bottom+26, ink)
	fmt.Fprintf(&svg, `<text x="%d" y="18" text-anchor="middle" font-weight="bold">alknet's speed as a multiple of a peer's: median and range of %d runs</text>`+"\n", width/2, len(r[static]))
	for tick := slowest; tick <= fastest; tick *= 2 {
		fmt.Fprintf(&svg, `<path d="M%.1f %dV%d" stroke="%s" stroke-opacity="0.3"/><text x="%.1[1]f" y="%[5]d" text-anchor="middle">%g×</text>`+"\n", x(tick), top, bottom, ink, bottom+18, tick)
	}
	for i, row := range rows {
		f, err := r.figure(row.build, over(row.other, row.ours))
		if err != nil {
			return "", err
		}
		drawBar(&svg, top+rowHeight*i+rowHeight/2, row.label, f)
	}
	fmt.Fprintf(&svg, `<path d="M%.1f %dV%d" stroke="%s"/>`+"\n</svg>\n", x(1), top, bottom, ink)
	return svg.String(), nil
}

func drawBar(svg *strings.Builder, y int, label string, f figure) {
	colour := faster
	if f.median < 1 {
		colour = slower
	}
	fmt.Fprintf(svg, `<text x="%d" y="%d" text-anchor="end">%s</text>`, labelEnd, y+4, html.EscapeString(label))
	fmt.Fprintf(svg, `<path d="M%.1f %dH%.1f" stroke="%s" stroke-width="14"/>`, x(1), y, x(f.median), colour)
	fmt.Fprintf(svg, `<path d="M%.1f %dv8m0 -4H%.1fm0 -4v8" fill="none" stroke="%s" stroke-width="1.5"/>`, x(f.low), y-4, x(f.high), ink)
	fmt.Fprintf(svg, `<text x="%.1f" y="%d" font-weight="bold">%.2g×</text>`+"\n", x(max(f.high, 1))+6, y+4, f.median)
}
