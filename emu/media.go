package emu

import (
	"github.com/google/gopacket/layers"

	"github.com/meshalloc/meshalloc/emu/internal/ofdma"
	"github.com/meshalloc/meshalloc/emu/internal/tdd"
	"github.com/meshalloc/meshalloc/emu/internal/wifi"
	"github.com/meshalloc/meshalloc/emu/internal/wimax"
	"github.com/meshalloc/meshalloc/emu/internal/world"
	"github.com/meshalloc/meshalloc/hal"
)

// media says how each kind of medium is built and captured.
var media = map[hal.Kind]struct {
	build    func(*world.World) (world.Medium, error)
	linkType layers.LinkType
}{
	hal.WiFi:  {func(w *world.World) (world.Medium, error) { return wifi.New(w) }, wifi.LinkType},
	hal.OFDMA: {func(w *world.World) (world.Medium, error) { return ofdma.New(w) }, wimax.LinkType},
	hal.TDD:   {func(w *world.World) (world.Medium, error) { return tdd.New(w) }, wimax.LinkType},
}
