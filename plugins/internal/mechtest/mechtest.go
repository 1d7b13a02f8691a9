// Package mechtest supports the tests of the built-in mechanisms.
package mechtest

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
)

// T is what testing and rapid have in common.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Main runs a package's tests with rapid seeded, unless a flag says otherwise.
func Main(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// Load reads a JSON file of expected results.
func Load[Vectors any](t T, path string) Vectors {
	t.Helper()
	var vectors Vectors
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, &vectors)
	}
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return vectors
}

// Request builds a request whose parameters are written key=value.
func Request(snapshot hal.Snapshot, seed uint64, params ...string) plugins.Request {
	request := plugins.Request{Snapshot: snapshot, Seed: seed, Params: plugins.Params{}}
	for _, param := range params {
		key, value, _ := strings.Cut(param, "=")
		request.Params[key] = value
	}
	return request
}

// Decide returns a decision, which must have a valid plan and finite figures.
func Decide(t T, allocator plugins.Allocator, request plugins.Request) plugins.Decision {
	t.Helper()
	decision, err := allocator.Allocate(context.Background(), request)
	if err == nil {
		err = request.Snapshot.Validate(decision.Plan)
	}
	if err != nil {
		t.Fatalf("with %v: %v", request.Params, err)
	}
	for name, value := range decision.Metrics {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			t.Fatalf("metric %s is %v", name, value)
		}
	}
	return decision
}

// DecidePurely is Decide, and checks too that the decision can be repeated and
// stored, and that it changes only what the mechanism says it decides.
func DecidePurely(t T, allocator plugins.Allocator, request plugins.Request) plugins.Decision {
	t.Helper()
	decision := Decide(t, allocator, request)
	if again := Decide(t, allocator, request); !reflect.DeepEqual(decision, again) {
		t.Fatalf("the same request gave %+v, then %+v", decision, again)
	}
	if _, err := json.Marshal(decision); err != nil {
		t.Fatalf("storing the decision: %v", err)
	}
	info, _ := allocator.Describe(context.Background())
	if snapshot := request.Snapshot; !snapshot.With(decision.Plan).Plan().Equal(snapshot.With(decision.Plan, info.Decides...).Plan()) {
		t.Fatalf("%s changed more than %v", info.Name, info.Decides)
	}
	return decision
}

// Near fails unless got is within the tolerance of want.
func Near(t T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s = %.10g, want %.10g ± %g", what, got, want, tolerance)
	}
}

// AllNear is Near for each of a list.
func AllNear(t T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	near := len(got) == len(want)
	for i := 0; near && i < len(got); i++ {
		near = math.Abs(got[i]-want[i]) <= tolerance
	}
	if !near {
		t.Fatalf("%s = %v, want %v ± %g", what, got, want, tolerance)
	}
}

// Equal fails unless the two values are deeply equal.
func Equal[Value any](t T, what string, got, want Value) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s = %v, want %v", what, got, want)
	}
}

// Refuses fails unless the request gets an error that holds all the words.
func Refuses(t T, allocator plugins.Allocator, request plugins.Request, words ...string) {
	t.Helper()
	_, err := allocator.Allocate(context.Background(), request)
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Fatalf("error = %v, want one that says %q", err, word)
		}
	}
}
