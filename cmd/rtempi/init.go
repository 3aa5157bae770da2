package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtempi/rtempi/examples"
	"github.com/rtempi/rtempi/internal/deck"
	"github.com/rtempi/rtempi/internal/text"
)

func exampleNames() []string {
	names, _ := fs.Glob(examples.Files, "*.toml") // the pattern is valid
	for i := range names {
		names[i] = strings.TrimSuffix(names[i], ".toml")
	}
	slices.Sort(names)
	return names
}

func exampleDeck(name string) (*deck.Deck, error) {
	contents, err := examples.Files.ReadFile(name + ".toml")
	if err != nil {
		return nil, deck.Invalid("there is no example %q; %s", name, text.Hint(name, exampleNames()))
	}
	return deck.Parse(name+".toml", contents, nil)
}

func (p *program) initCommand() *cobra.Command {
	var folder string
	var force bool
	command := &cobra.Command{
		Use:   "init [EXAMPLE]",
		Short: "List the built-in examples, or write one out",
		Example: `  rtempi init
  rtempi init lattice
  rtempi init kobayashi -o duct`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(exampleNames(), cobra.ShellCompDirectiveNoFileComp),
		RunE: p.alone(func(arguments []string) error {
			if len(arguments) == 0 {
				return p.listExamples()
			}
			return p.writeExample(strings.TrimSuffix(strings.ToLower(arguments[0]), ".toml"), folder, force)
		}),
	}
	command.Flags().StringVarP(&folder, "output", "o", ".", "write the files to `DIR`")
	command.Flags().BoolVar(&force, "force", false, "replace files that differ from the example's")
	return command
}

func (p *program) listExamples() error {
	var lines []string
	for _, name := range exampleNames() {
		d, err := exampleDeck(name)
		if err != nil {
			return err
		}
		lines = append(lines, fmt.Sprintf("%-15s %s", name, d.Title))
	}
	return p.println(strings.Join(lines, "\n"))
}

func (p *program) writeExample(name, folder string, force bool) error {
	d, err := exampleDeck(name)
	if err != nil {
		return err
	}
	files, _ := fs.Glob(examples.Files, name+".*") // the pattern is valid
	contents := make([][]byte, len(files))
	for i, file := range files {
		if contents[i], err = examples.Files.ReadFile(file); err != nil {
			return err
		}
		files[i] = filepath.Join(folder, file)
		if old, _ := os.ReadFile(files[i]); len(old) > 0 && !bytes.Equal(old, contents[i]) && !force {
			return deck.Invalid("%s exists and differs from the example; replace it with --force, or choose another folder with -o", files[i])
		}
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for i, file := range files {
		if err := os.WriteFile(file, contents[i], 0o666); err != nil {
			return err
		}
	}
	verb := "run"
	if d.IsRemapStudy() {
		verb = "remap"
	}
	p.console.Say(fmt.Sprintf("Wrote %s. Next: rtempi %s %s", strings.Join(files, ", "), verb, filepath.Join(folder, name+".toml")))
	return nil
}
