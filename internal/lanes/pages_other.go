//go:build !linux

package lanes

func preferHugePages([]Vec) {}
