package run

import "runtime/debug"

// version is set by the Makefile.
var version string

// Program returns the name and version of the program, as result files record them.
func Program() string {
	if version != "" {
		return "rtempi " + version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return "rtempi " + info.Main.Version
	}
	return "rtempi development build"
}
