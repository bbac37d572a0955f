//go:build linux

package main

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
)

const (
	partLength = 3000
	// The kubelet keeps 4,096 bytes of a termination message.
	messageBytes = 3500
)

// report is the payload of a result frame.
type report struct {
	Files    map[string][]byte `json:"files,omitempty"`
	TooLarge int64             `json:"tooLarge,omitempty"`
	Error    *failure          `json:"error,omitempty"`
}

type failure struct {
	Reason  string `json:"reason"`
	Message string `json:"message"`
}

func failed(reason, format string, args ...any) report {
	return report{Error: &failure{reason, fmt.Sprintf(format, args...)}}
}

func (r report) frame(prefix string) (lines []string) {
	payload, _ := json.Marshal(r)
	for part := range slices.Chunk([]byte(base64.StdEncoding.EncodeToString(payload)), partLength) {
		lines = append(lines, fmt.Sprintf("%s result %d %s\n", prefix, len(lines), part))
	}
	return append(lines, fmt.Sprintf("%s result end %d %x\n", prefix, len(lines), sha256.Sum256(payload)))
}

// conclude writes the last frame to the log, and to the termination message if it fits there.
func conclude(lines ...string) {
	message := strings.Join(lines, "")
	if len(message) >= messageBytes {
		message = ""
	}
	// The log is enough if this fails.
	_ = os.WriteFile(os.Getenv("BATON_RESULTS_FILE"), []byte(message), 0o644)
	// Each line is one write, which a pipe never mixes with another process's.
	for _, line := range append([]string{"\n"}, lines...) {
		os.Stdout.WriteString(line)
	}
}
