// Package examples holds the example decks, so that the program can write them out.
package examples

import "embed"

// Files holds NAME.toml for each example, and NAME.geo and NAME.msh for those with a Gmsh mesh.
//
//go:embed *.toml *.geo *.msh
var Files embed.FS
