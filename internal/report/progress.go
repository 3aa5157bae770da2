// Package report shows runs to people: progress, closing tables, pictures and a web page.
package report

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"
	"unicode"

	"golang.org/x/term"

	"github.com/rtempi/rtempi/internal/run"
)

// Console follows a run on standard error: with a bar on a terminal, and with a line now and then in a log.
type Console struct {
	out io.Writer
	// width is that of the terminal, or 0 for a log.
	width int
	// Quiet leaves out all but notes.
	Quiet bool

	now func() time.Time
	// The pace is measured from the first progress, since a resumed run does not start at 0.
	firstAt, shownAt time.Time
	firstDone        float64
	barShown         bool
}

// How often progress is shown.
const (
	barInterval = 100 * time.Millisecond
	logInterval = 10 * time.Second
)

// NewConsole returns a Console that writes to out.
func NewConsole(out io.Writer) *Console {
	c := &Console{out: out, now: time.Now}
	if f, ok := out.(*os.File); ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" {
		if c.width, _, _ = term.GetSize(int(f.Fd())); c.width <= 0 {
			c.width = 80
		}
	}
	return c
}

// Plain replaces the control characters in users' text, which could steer a terminal or forge a line.
func Plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// Say prints a line.
func (c *Console) Say(line string) {
	c.Clear()
	_, _ = fmt.Fprintln(c.out, Plain(line)) // a closed log must not end the run
}

// Clear removes the bar, if one is showing.
func (c *Console) Clear() {
	if c.barShown {
		_, _ = io.WriteString(c.out, "\r\x1b[K")
		c.barShown = false
	}
}

// Note prints a warning.
func (c *Console) Note(message string) { c.Say("note: " + message) }

// Begin prints the size of the problem and of the machine.
func (c *Console) Begin(u *run.Summary) {
	c.firstAt, c.shownAt = time.Time{}, time.Time{}
	if c.Quiet {
		return
	}
	if u.Title != "" {
		c.Say(u.Title)
	}
	c.Say(describeSize(u))
	c.Say(describeMachine(u))
	if u.Problem == run.Transient && u.Steps > 0 {
		c.Say(fmt.Sprintf("resuming after step %d, at t = %g", u.Steps, u.Time))
	} else if u.Sweeps > 0 {
		c.Say(fmt.Sprintf("resuming after sweep %d", u.Sweeps))
	}
}

// Advance shows progress, unless some was shown a moment ago.
func (c *Console) Advance(p run.Progress) {
	now, interval := c.now(), logInterval
	if c.firstAt.IsZero() {
		c.firstAt, c.firstDone = now, p.Done
	}
	if c.width > 0 {
		interval = barInterval
	}
	if c.Quiet || now.Sub(c.shownAt) < interval {
		return
	}
	c.shownAt = now
	line := fmt.Sprintf("%3.0f%%  %s", 100*p.Done, p.Status)
	if gained := p.Done - c.firstDone; gained > 0 {
		left := min(now.Sub(c.firstAt).Seconds()*max(1-p.Done, 0)/gained, 1e9)
		line += fmt.Sprintf(", %s left", (time.Duration(left+0.5) * time.Second).String())
	}
	if c.width == 0 {
		c.Say(line)
		return
	}
	length := min(max(c.width-60, 10), 40)
	filled := min(max(int(p.Done*float64(length)), 0), length)
	bar := []rune("[" + strings.Repeat("#", filled) + strings.Repeat("-", length-filled) + "] " + line)
	_, _ = io.WriteString(c.out, "\r"+string(bar[:min(len(bar), c.width-1)])+"\x1b[K")
	c.barShown = true
}
