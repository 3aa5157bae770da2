// Package deck reads a TOML deck and turns it into a mesh and a problem.
//
// Every fault is reported with the file, the line, the key and a remedy, and is marked with ErrInput.
// docs/deck.md is the reference; a test keeps it in step with the table of keys.
package deck
