package sweep

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/experiment"
)

// A Shard is the Kth of N parts of a sweep, counted from 1. It has every Nth run.
type Shard struct{ K, N int }

// Whole is a sweep that is not split.
var Whole = Shard{1, 1}

// ParseShard reads K/N. Given nothing, it takes the shard from a Slurm job
// array if this is a task of one.
func ParseShard(text string) (Shard, error) {
	if text == "" {
		return slurmShard()
	}
	k, n, _ := strings.Cut(text, "/")
	var s Shard
	s.K, _ = strconv.Atoi(k)
	s.N, _ = strconv.Atoi(n)
	if s.K < 1 || s.K > s.N || s.N > experiment.MostRuns {
		return s, fmt.Errorf("--shard %s: expected K/N with K from 1 to N, such as 2/8", text)
	}
	return s, nil
}

func slurmShard() (Shard, error) {
	if os.Getenv("SLURM_ARRAY_TASK_ID") == "" {
		return Whole, nil
	}
	variable := func(name string, unset int) int {
		if value, err := strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_" + name)); err == nil {
			return value
		}
		return unset
	}
	id, count, step, low := variable("ID", -1), variable("COUNT", 0), max(variable("STEP", 1), 1), variable("MIN", 0)
	if high := low + (count-1)*step; variable("MAX", high) != high || id < low || id > high || (id-low)%step != 0 {
		return Shard{}, fmt.Errorf("the SLURM_ARRAY_TASK variables do not describe an evenly spaced array; give --shard K/N")
	}
	return Shard{(id-low)/step + 1, count}, nil
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.K, s.N) }

func (s Shard) has(run int) bool { return run%s.N == s.K-1 }

// prefix starts the names of the shard's files.
func (s Shard) prefix() string {
	if s == Whole {
		return ""
	}
	return fmt.Sprintf("shard-%d-of-%d.", s.K, s.N)
}
