package emu

import (
	"github.com/google/gopacket/layers"

	"github.com/meshalloc/meshalloc/emu/internal/wifi"
	"github.com/meshalloc/meshalloc/emu/internal/world"
	"github.com/meshalloc/meshalloc/hal"
)

// media says how each kind of medium is built and captured.
var media = map[hal.Kind]struct {
	build    func(*world.World) (world.Medium, error)
	linkType layers.LinkType
}{
	hal.WiFi: {func(w *world.World) (world.Medium, error) { return wifi.New(w) }, wifi.LinkType},
}
