package live

import (
	"slices"
	"testing"
)

func TestNamespacesGetSafeAndDistinctNames(t *testing.T) {
	ids := []string{"gw", "../../etc", "a b", "a\nb"}
	got := Hosts("mesh", []int{0, 1, 2, 3}, func(node int) string { return ids[node] })
	if want := []Host{{0, "mesh-gw"}, {1, "mesh-.._.._etc"}, {2, "mesh-a_b"}, {3, "mesh-a_b-3"}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
