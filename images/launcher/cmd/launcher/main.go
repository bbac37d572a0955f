//go:build linux

// The launcher runs a program that knows nothing of Baton, and reports its results.
// It needs nothing from the program's image. The contract is docs/pod-protocol.md.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
)

const usage = "usage: launcher install FILE | launcher attach|mount PROGRAM [ARGUMENT...]"

func main() {
	code, err := dispatch(os.Args[1:])
	if err != nil {
		fmt.Fprintln(os.Stderr, "baton:", err)
		code = 1
	}
	os.Exit(code)
}

func dispatch(args []string) (int, error) {
	switch {
	case len(args) == 2 && args[0] == "install":
		return 0, install(args[1])
	case len(args) >= 2 && (args[0] == "attach" || args[0] == "mount"):
		return run(args[0] == "attach", args[1:])
	}
	return 0, errors.New(usage)
}

// install copies this program into a volume, from where the pod's main container runs it.
func install(path string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	source, err := os.Open(self)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	// The main container may run as another user.
	return errors.Join(err, target.Chmod(0o755), target.Close())
}
