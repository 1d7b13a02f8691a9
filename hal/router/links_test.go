package router

import (
	"testing"

	"github.com/meshalloc/meshalloc/hal"
)

func TestLinkRateFollowsTheSignalButNotItsJitter(t *testing.T) {
	node := hal.Node{Radios: []hal.Radio{{Role: hal.RoleBackbone, Channel: 1, PowerDBm: 20}}}
	s, memory := hal.Snapshot{Medium: hal.DefaultMedium(), Nodes: []hal.Node{node, node}}, linkMemory{}
	// 54 Mbps needs -70.6 dBm.
	for _, step := range [][2]float64{{-70, 54}, {-72, 54}, {-69, 54}, {-73, 54}, {-74, 36}, {-71, 36}, {-95, 6}} {
		memory.learn(s, []Report{
			{Radios: []RadioReport{{Address: "a", Peers: []Peer{{Address: "b", SignalDBm: step[0]}}}}},
			{Radios: []RadioReport{{Address: "b"}}},
		})
		if links, _ := memory.list(s, nil); len(links) != 1 || links[0].RateMbps != step[1] {
			t.Errorf("at %v dBm: got %+v, want %v Mbps", step[0], links, step[1])
		}
	}
}
