// Command paper repeats the examples of Zhang, Huang and Qiu, and writes their tables and figures.
//
//	go run ./internal/paper [-quick] [-o DIR] [4.1 4.2 6.1 6.2 6.3]
package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
)

var examplesByNumber = map[string]func(s *study){
	"4.1": remapLine, "4.2": remapRing, "6.1": layers, "6.2": smooth, "6.3": beam,
}

func main() {
	folder := flag.String("o", "results/paper", "the folder for the tables and figures")
	quick := flag.Bool("quick", false, "use small meshes and few steps, to test the machinery")
	flag.Parse()
	if err := reproduce(*folder, *quick, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "paper:", err)
		os.Exit(1)
	}
	fmt.Println("The tables and figures are in", *folder)
}

func reproduce(folder string, quick bool, numbers []string) error {
	if len(numbers) == 0 {
		numbers = slices.Sorted(maps.Keys(examplesByNumber))
	}
	for _, number := range numbers {
		example, ok := examplesByNumber[number]
		if !ok {
			return fmt.Errorf("there is no example %s; use 4.1, 4.2, 6.1, 6.2 or 6.3", number)
		}
		if err := runStudy(folder, number, quick, example); err != nil {
			return fmt.Errorf("example %s: %w", number, err)
		}
	}
	return nil
}
