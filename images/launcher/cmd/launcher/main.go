//go:build linux

// The launcher runs a program that knows nothing of Baton, and reports its results.
// It needs nothing from the program's image. The contract is docs/pod-protocol.md.
package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

const usage = "usage: launcher install FILE [roots [fetch NAME=PATH...]] | launcher fetch NAME=PATH... | launcher attach|mount PROGRAM [ARGUMENT...]"

// rootsFile holds the public certificate authorities. It lies beside this program.
const rootsFile = "roots.pem"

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
	case len(args) >= 2 && args[0] == "install":
		if err := install(args[1], len(args) > 2); err != nil || len(args) <= 3 {
			return 0, err
		}
		return dispatch(args[3:])
	case len(args) >= 2 && args[0] == "fetch":
		return fetchEarly(args[1:])
	case len(args) >= 2 && (args[0] == "attach" || args[0] == "mount"):
		return run(args[0] == "attach", args[1:])
	}
	return 0, errors.New(usage)
}

// install copies this program into a volume, from where the pod's main container runs it.
func install(path string, withRoots bool) error {
	self, err := os.Executable()
	if err == nil && withRoots {
		err = copyFile(filepath.Join(filepath.Dir(self), rootsFile), filepath.Join(filepath.Dir(path), rootsFile), 0o644)
	}
	if err != nil {
		return err
	}
	// The main container may run as another user.
	return copyFile(self, path, 0o755)
}

func copyFile(from, to string, mode fs.FileMode) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Chmod(mode), target.Close())
}
