// Package slurm writes batch scripts for rtempi.
//
// Paths and deck settings go only into the body of a script, quoted for the shell. What goes into
// #SBATCH lines, which have no safe quoting, must be a plain word.
package slurm

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"text/template"
	"time"
	"unicode"
)

// Allocation is what a job asks Slurm for.
type Allocation struct {
	// Name names the job and its log; characters that are not plain become "-".
	Name                         string
	Nodes, RanksPerNode, Threads int
	Time                         time.Duration
	Partition, Account           string
	// Options are more options for sbatch, such as "--mem=0".
	Options []string
	// Modules are loaded first.
	Modules []string
	// MPI is srun's --mpi: "pmix" for Open MPI, "pmi2" for MPICH, or "" for the site's default.
	MPI string
}

// Work is what a job works on. Its paths should be absolute.
type Work struct {
	// Program is the path of rtempi.
	Program, Deck, Folder string
	// Assignments have the form KEY=VALUE.
	Assignments []string
}

//go:embed *.sbatch
var sources embed.FS

var scripts = template.Must(template.New("").Funcs(template.FuncMap{"quote": quote}).ParseFS(sources, "*.sbatch"))

// script is what the templates see.
type script struct {
	Allocation
	Work
	Limit string
	// Margin and Walltime are in seconds.
	Margin, Walltime int
	Study, Ranks     string
}

// RunScript returns the script of a run that checkpoints a margin before the time limit, and requeues
// itself until it is done. A margin of 0 means a tenth of the time, and at most 10 minutes.
func RunScript(a Allocation, w Work, margin time.Duration) (string, error) {
	margin = cmp.Or(margin, min(a.Time/10, 10*time.Minute))
	s := script{Allocation: a, Work: w, Margin: int(margin.Seconds()), Walltime: int((a.Time - margin).Seconds())}
	if err := s.prepare(); err != nil {
		return "", err
	}
	if s.Margin < 1 || s.Walltime < 1 || s.Margin > 65535 {
		return "", fmt.Errorf("the margin of %v must be at least 1s, and less than both the time of %v and 18h", margin, a.Time)
	}
	return s.render("run.sbatch")
}

// StudyScript returns the script of a "strong" or "weak" scaling study, which doubles the ranks from
// 1 up to all of the allocation.
func StudyScript(a Allocation, w Work, study string) (string, error) {
	if study != "strong" && study != "weak" {
		return "", fmt.Errorf("a study is strong or weak, not %q", study)
	}
	s := script{Allocation: a, Work: w, Study: study}
	if err := s.prepare(); err != nil {
		return "", err
	}
	for ranks := 1; ranks < a.Nodes*a.RanksPerNode; ranks *= 2 {
		s.Ranks += fmt.Sprint(ranks, ",")
	}
	s.Ranks += fmt.Sprint(a.Nodes * a.RanksPerNode)
	return s.render("study.sbatch")
}

var (
	notPlain = regexp.MustCompile(`[^A-Za-z0-9_.+-]+`)
	word     = regexp.MustCompile(`^[\w.,:@/+-]*$`)
	option   = regexp.MustCompile(`^--[a-z][a-z-]*(=[\w.,:@/+&|*\[\]=%-]+)?$`)
)

const maxCount = 1 << 20

func (s *script) prepare() error {
	if counts := []int{s.Nodes, s.RanksPerNode, s.Threads}; slices.Min(counts) < 1 || slices.Max(counts) > maxCount {
		return fmt.Errorf("the nodes, the ranks per node and the threads must each be from 1 to %d", maxCount)
	}
	if s.Time < time.Minute {
		return errors.New("the time must be at least a minute, which is Slurm's unit")
	}
	for _, name := range []string{s.Partition, s.Account, s.MPI} {
		if !word.MatchString(name) {
			return fmt.Errorf("%q cannot name a partition, an account or an MPI plug-in; use letters, digits and . , : @ / + - _", name)
		}
	}
	for _, o := range s.Options {
		if !option.MatchString(o) {
			return fmt.Errorf("%q is not one option for sbatch; write it as --name=value, without blanks or quotes", o)
		}
	}
	s.Name = cmp.Or(strings.Trim(notPlain.ReplaceAllString(s.Name, "-"), "-."), "rtempi")
	seconds := int(s.Time.Seconds())
	s.Limit = fmt.Sprintf("%d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	return nil
}

func (s *script) render(name string) (string, error) {
	var b strings.Builder
	err := scripts.ExecuteTemplate(&b, name, s)
	return b.String(), err
}

// quote returns text as one word of bash, on one line.
func quote(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) {
		return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	}
	var b strings.Builder
	for _, c := range []byte(text) {
		if c < ' ' || c > '~' || c == '\'' || c == '\\' {
			fmt.Fprintf(&b, `\x%02x`, c)
		} else {
			b.WriteByte(c)
		}
	}
	return "$'" + b.String() + "'"
}
