//go:build linux

package main

import (
	"bytes"
	"os"
	"strconv"
	"strings"
	"syscall"
)

const prSetChildSubreaper = 36

// adoptOrphans keeps all of the program's processes, daemons too, below this one.
func adoptOrphans() {
	syscall.RawSyscall(syscall.SYS_PRCTL, prSetChildSubreaper, 1, 0)
}

// reap gives the exit code of the program's first process, and closes allEnded once no process is left.
func reap(first int) (code <-chan int, allEnded <-chan struct{}) {
	exited, ended := make(chan int, 1), make(chan struct{})
	go func() {
		defer close(ended)
		for {
			var status syscall.WaitStatus
			switch pid, err := syscall.Wait4(-1, &status, 0, nil); {
			case err == syscall.ECHILD:
				return
			case pid == first && status.Signaled():
				exited <- 128 + int(status.Signal())
			case pid == first:
				exited <- status.ExitStatus()
			}
		}
	}()
	return exited, ended
}

// descendants follows parents, because a pod's containers share their process IDs and a sidecar's must be left alone.
func descendants() []int {
	children := map[int][]int{}
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		stat, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		// The state and the parent follow the name, which is in brackets and may hold anything.
		if fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:])); len(fields) > 1 {
			parent, _ := strconv.Atoi(fields[1])
			children[parent] = append(children[parent], pid)
		}
	}
	found := children[os.Getpid()]
	for at := 0; at < len(found); at++ {
		found = append(found, children[found[at]]...)
	}
	return found
}

// signalAll signals each of the program's processes once. Signalling its group also reaches one that is just being forked.
func signalAll(group int, signal syscall.Signal) {
	others := descendants()
	syscall.Kill(-group, signal)
	for _, pid := range others {
		if itsGroup, err := syscall.Getpgid(pid); err == nil && itsGroup != group {
			syscall.Kill(pid, signal)
		}
	}
}
