//go:build linux

package main

import (
	"bufio"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// call is the part of call.json that the launcher acts on.
type call struct {
	Frame   string   `json:"frame"`
	Sources []source `json:"sources"`
	// Values holds the words for each placeholder.
	Values [][]string `json:"values"`
	// Unset names the variables whose computed value is null.
	Unset  []string `json:"unset"`
	Inputs []input  `json:"inputs"`
	Files  struct {
		API string `json:"api"`
	} `json:"files"`
}

// receive waits for the line that holds a call, and writes its files under folder.
func receive(input io.Reader, folder string) error {
	lines := bufio.NewReader(input)
	for {
		line, err := lines.ReadString('\n')
		if err != nil {
			return errors.New("standard input ended before a call arrived")
		}
		// Any other line is what is left of a call whose sender was cut off.
		if pairs, whole := strings.CutSuffix(line, " .\n"); whole {
			// A call that is sent again must not block its sender.
			go io.Copy(io.Discard, lines)
			return unpack(strings.Fields(pairs), folder)
		}
	}
}

func unpack(pairs []string, folder string) error {
	if err := os.MkdirAll(filepath.Join(folder, "args"), 0o755); err != nil {
		return err
	}
	for pair := range slices.Chunk(pairs, 2) {
		if len(pair) != 2 || !filepath.IsLocal(pair[0]) {
			return errors.New("the call is not a list of paths and contents")
		}
		content, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(pair[1], "-"))
		path := filepath.Join(folder, pair[0])
		if err == nil {
			err = errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, content, 0o644))
		}
		if err != nil {
			return fmt.Errorf("could not unpack %s: %w", pair[0], err)
		}
	}
	return nil
}

func readCall(folder string) (c call, err error) {
	text, err := os.ReadFile(filepath.Join(folder, "call.json"))
	if err == nil {
		err = json.Unmarshal(text, &c)
	}
	return c, err
}

var placeholder = regexp.MustCompile(`::baton-value:\d+::`)

func (c call) value(text string) ([]string, bool) {
	index, err := strconv.Atoi(strings.TrimSuffix(strings.TrimPrefix(text, "::baton-value:"), "::"))
	if err != nil || placeholder.FindString(text) != text || index >= len(c.Values) {
		return nil, false
	}
	return c.Values[index], true
}

// fill makes one pass, so a value that looks like a placeholder stays as it is.
func (c call) fill(text string) string {
	return placeholder.ReplaceAllStringFunc(text, func(found string) string {
		if words, ok := c.value(found); ok && len(words) == 1 {
			return words[0]
		}
		return found
	})
}

// words fills in a command line. Only a placeholder that is a whole word can stand for several, or for none.
func (c call) words(written []string) (words []string) {
	for _, word := range written {
		if value, ok := c.value(word); ok {
			words = append(words, value...)
		} else {
			words = append(words, c.fill(word))
		}
	}
	return words
}

func (c call) environment(written []string) (variables []string) {
	for _, variable := range written {
		if name, value, _ := strings.Cut(variable, "="); !slices.Contains(c.Unset, name) {
			variables = append(variables, name+"="+c.fill(value))
		}
	}
	return variables
}
