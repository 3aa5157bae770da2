package main

import (
	"time"

	"github.com/rtempi/rtempi/internal/text"
)

// duration is a flag that takes what text.Duration reads.
type duration time.Duration

func (d *duration) Type() string { return "time" }

func (d *duration) String() string {
	if *d == 0 {
		return ""
	}
	return time.Duration(*d).String()
}

func (d *duration) Set(written string) error {
	value, err := text.Duration(written)
	*d = duration(value)
	return err
}
