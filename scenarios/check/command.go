package check

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/meshalloc/meshalloc/scenarios"
)

var plainWord = regexp.MustCompile(`^[\w./][\w./=:,+@%-]*$|^--?[a-z-]+$`)

// Command returns the line for a POSIX shell that repeats a check. flags are
// further words for it, such as "--plugin-dir" and a folder.
func Command(source string, overrides scenarios.Overrides, flags ...string) string {
	if strings.HasPrefix(source, "-") {
		source = "./" + source
	}
	words := []string{"meshemu", "test", source}
	add := func(flag string, values ...string) {
		for _, value := range values {
			words = append(words, flag, value)
		}
	}
	add("-m", overrides.Mechanisms...)
	add("--param", overrides.Params...)
	add("--set", overrides.Set...)
	if overrides.Topology != "" {
		add("--topology", overrides.Topology)
	}
	if overrides.Seed != nil {
		add("--seed", fmt.Sprint(*overrides.Seed))
	}
	words = append(words, flags...)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}
