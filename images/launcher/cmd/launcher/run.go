//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

const (
	stoppedCode = 143
	// How long standard output may stay open after the program's exit, held by a process that it left behind.
	drainTime = time.Second
)

// An image's STOPSIGNAL can have the kubelet send one of the last two.
var stopSignals = []os.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGQUIT}
var passedSignals = []os.Signal{syscall.SIGHUP, syscall.SIGUSR1, syscall.SIGUSR2, syscall.SIGWINCH}

func notifyStop() <-chan os.Signal {
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, stopSignals...)
	return stop
}

// unlessStopped says whether a signal cut the work short. It waits for the work to clear up after itself.
func unlessStopped(stop <-chan os.Signal, work func(context.Context)) (stopped bool) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	done := make(chan struct{})
	go func() {
		defer close(done)
		work(ctx)
	}()
	select {
	case <-stop:
		cancel()
		<-done
		return true
	case <-done:
		return false
	}
}

// run takes in the call, runs the program and returns its exit code.
func run(attached bool, written []string) (int, error) {
	stop := notifyStop()
	folder := os.Getenv("BATON_CALL")
	if attached {
		received := make(chan error)
		go func() { received <- receive(os.Stdin, folder) }()
		select {
		case <-stop:
			return stoppedCode, nil
		case err := <-received:
			if err != nil {
				return 0, err
			}
		}
	}
	c, err := readCall(folder)
	if err != nil {
		return 0, err
	}
	fmt.Println(c.Frame, "received")
	if len(c.Inputs) > 0 {
		var problem *failure
		if unlessStopped(stop, func(ctx context.Context) { problem = c.provide(ctx, folder) }) {
			conclude(c.Frame + " stopped\n")
			return stoppedCode, nil
		}
		if problem != nil {
			conclude(report{Error: problem}.frame(c.Frame)...)
			return 1, nil
		}
	}
	return supervise(c, c.words(written), stop)
}

// start looks for the program as the container runtime would: on the PATH that the program itself gets.
func start(words, variables []string, stdout *os.File) (int, error) {
	if len(words) == 0 {
		return 0, errors.New("its command is empty")
	}
	for _, variable := range variables {
		if path, isPath := strings.CutPrefix(variable, "PATH="); isPath {
			os.Setenv("PATH", path)
		}
	}
	command := exec.Command(words[0], words[1:]...)
	command.Env, command.Stdout, command.Stderr = variables, stdout, os.Stderr
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := command.Start(); err != nil {
		return 0, err
	}
	return command.Process.Pid, nil
}

// copyOutput returns a file whose contents go both to the log and into captured.
func copyOutput(captured *capture) (input *os.File, done <-chan struct{}, err error) {
	output, input, err := os.Pipe()
	copied := make(chan struct{})
	if err == nil {
		go func() {
			defer close(copied)
			io.Copy(io.MultiWriter(captured, os.Stdout), output)
		}()
	}
	return input, copied, err
}

func supervise(c call, words []string, stop <-chan os.Signal) (int, error) {
	var captured capture
	stdout, copied := os.Stdout, (<-chan struct{})(nil)
	if slices.ContainsFunc(c.Sources, func(s source) bool { return s.Path == "" }) {
		var err error
		if stdout, copied, err = copyOutput(&captured); err != nil {
			return 0, err
		}
	}
	for _, source := range c.Sources {
		// If this fails, so will the program, in its own words.
		_ = os.MkdirAll(filepath.Dir(source.Path), 0o777)
		if source.List {
			_ = os.Mkdir(source.Path, 0o777)
		}
		if source.Stdout {
			var err error
			if stdout, err = os.Create(source.Path); err != nil {
				return 0, err
			}
		}
	}
	passed := make(chan os.Signal, len(passedSignals))
	signal.Notify(passed, passedSignals...)
	adoptOrphans()
	pid, err := start(words, c.environment(os.Environ()), stdout)
	if err != nil {
		conclude(failed("StartError", "container main could not start: %v", err).frame(c.Frame)...)
		return 128, nil
	}
	if copied != nil {
		stdout.Close()
	}
	exited, allEnded := reap(pid)
	for {
		select {
		case received := <-passed:
			syscall.Kill(pid, received.(syscall.Signal))
		case received := <-stop:
			conclude(c.Frame + " stopped\n")
			signalAll(pid, received.(syscall.Signal))
			<-allEnded
			drain(pid, copied)
			return stoppedCode, nil
		case code := <-exited:
			drain(pid, copied)
			if code != 0 {
				return code, nil
			}
			var result report
			if unlessStopped(stop, func(ctx context.Context) { result = c.gather(ctx, captured) }) {
				conclude(c.Frame + " stopped\n")
				return stoppedCode, nil
			}
			conclude(result.frame(c.Frame)...)
			return 0, nil
		}
	}
}

// drain waits for the last of the output. What is killed here would be killed with the container in any case.
func drain(group int, copied <-chan struct{}) {
	for copied != nil {
		select {
		case <-copied:
			return
		case <-time.After(drainTime):
			signalAll(group, syscall.SIGKILL)
		}
	}
}
