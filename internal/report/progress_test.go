package report

import (
	"strings"
	"testing"
	"time"

	"github.com/rtempi/rtempi/internal/run"
)

// follow shows a run of 100 steps, a second each, that resumes half way.
func follow(width int) string {
	var out strings.Builder
	now := time.Unix(1e9, 0)
	c := &Console{out: &out, width: width, now: func() time.Time { return now }}
	for step := 51; step <= 100; step++ {
		now = now.Add(time.Second)
		c.Advance(run.Progress{Done: float64(step) / 100, Status: "working"})
	}
	c.Note("a\x1b[2Jb\nc")
	return out.String()
}

func TestALogGetsAFewPlainLines(t *testing.T) {
	want := " 51%  working\n 61%  working, 39s left\n 71%  working, 29s left\n 81%  working, 19s left\n 91%  working, 9s left\nnote: a [2Jb c\n"
	if got := follow(0); got != want {
		t.Errorf("got %q", got)
	}
}

func TestATerminalGetsABar(t *testing.T) {
	if got := follow(80); strings.Count(got, "\n") != 1 || !strings.Contains(got, "\r[###############-----]  75%  working, 25s left\x1b[K") {
		t.Errorf("got %q", got)
	}
}
