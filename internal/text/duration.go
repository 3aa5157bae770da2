package text

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var clock = regexp.MustCompile(`^(?:(\d{1,4})-)?(\d{1,5}):(\d\d):(\d\d)$`)

// Duration reads a positive time with units, as 3h50m, or in Slurm's form [days-]hours:minutes:seconds.
// Shorter forms, which Slurm and people read differently, are refused.
func Duration(s string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(s, " ", "")))
	if match := clock.FindStringSubmatch(strings.TrimSpace(s)); match != nil {
		d, err = 0, nil
		for i, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute, time.Second} {
			n, _ := strconv.Atoi(match[i+1]) // no days are 0 days
			d += time.Duration(n) * unit
		}
	}
	if err != nil || d <= 0 {
		return 0, fmt.Errorf("%q is not a positive time; write it as 3h50m, 90s or 3:50:00", s)
	}
	return d, nil
}
