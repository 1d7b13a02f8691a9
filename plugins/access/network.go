// Package access chooses the channel and power of access points, after Song,
// Zhang and Fang, "Throughput Maximization in Multi-channel Wireless Mesh
// Access Networks". Equation numbers are that paper's.
package access

import (
	"fmt"
	"math"
	"slices"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/learning"
	"github.com/meshalloc/meshalloc/plugins/internal/trace"
)

// roundTrip keeps an SINR that is exactly on a threshold from falling below it
// on its way through decibels.
const roundTrip = 1 - 1e-12

// A setting is one strategy. The zero value is silence.
type setting struct {
	channel           int
	powerDBm, powerMW float64
	// meanMW is the power averaged over the time in which the cell has nothing to send.
	meanMW float64
}

// A cell is an access point and its clients.
type cell struct {
	name        string
	node, radio int
	// settings are ordered by channel, then by power, with levels of them a channel.
	settings   []setting
	levels     int
	clientGain float64
	demandMbps float64
	others     []coupling

	setting
	strategy int
	load
}

// load is the part of a cell that the others change.
type load struct{ interferenceMW, mbps float64 }

// A leakage is hal.Medium.Coupling by channel separation.
type leakage [14]float64

type coupling struct {
	cell    int
	gain    float64
	leakage *leakage
}

// between returns the part of a setting's mean power that a receiver on the channel gets.
func (c *coupling) between(from *setting, channel int) float64 {
	if separation := hal.Separation(from.channel, channel); separation < len(c.leakage) {
		return from.meanMW * c.gain * c.leakage[separation]
	}
	return 0
}

type threshold struct{ sinr, mbps float64 }

// A network is the cooperative game CTMG: the cells, and the sum of their
// throughputs (equation 2).
type network struct {
	snapshot   hal.Snapshot
	cells      []cell
	noiseMW    float64
	thresholds []threshold // fastest first

	total, keptTotal float64
	moves            []learning.Move
	loads            []savedLoad
}

type savedLoad struct {
	cell int
	load
}

// newNetwork returns the cells of a snapshot, all silent.
func newNetwork(snapshot hal.Snapshot) *network {
	n := &network{snapshot: snapshot, noiseMW: hal.FromDB(snapshot.Medium.NoiseDBm)}
	for _, rate := range slices.Backward(snapshot.Medium.Standard.Rates()) {
		n.thresholds = append(n.thresholds, threshold{hal.FromDB(rate.MinSINRdB) * roundTrip, rate.Mbps})
	}
	cellsOf := make([][]int, len(snapshot.Nodes))
	for i := range snapshot.Nodes {
		node := &snapshot.Nodes[i]
		for _, r := range node.RadiosOf(hal.RoleAP) {
			if node.Down || len(node.Radios[r].Channels) == 0 {
				continue
			}
			c := n.newCell(&node.Radios[r])
			c.name, c.node, c.radio = node.ID, i, r
			if len(cellsOf[i]) > 0 {
				c.name = fmt.Sprintf("%s/%d", node.ID, r)
			}
			cellsOf[i] = append(cellsOf[i], len(n.cells))
			n.cells = append(n.cells, c)
		}
	}
	n.couple(cellsOf)
	return n
}

func (n *network) newCell(radio *hal.Radio) cell {
	powers := radio.PowersDBm
	if len(powers) == 0 {
		powers = []float64{radio.PowerDBm}
	}
	c := cell{levels: len(powers), clientGain: hal.FromDB(-radio.ClientLossDB), demandMbps: math.Inf(1), strategy: learning.Absent}
	if radio.DemandMbps > 0 {
		c.demandMbps = radio.DemandMbps
	}
	for _, channel := range radio.Channels {
		for _, power := range powers {
			mw := hal.FromDB(power)
			// An unsaturated cell sends for as long as its demand takes at its undisturbed rate.
			duty := min(1, c.demandMbps/n.rate(mw*c.clientGain, 0))
			c.settings = append(c.settings, setting{channel, power, mw, mw * duty})
		}
	}
	return c
}

func (n *network) couple(cellsOf [][]int) {
	medium := n.snapshot.Medium
	// Coupling depends on distance only through how many ranges of the table cover it.
	var leakages [hal.Orthogonal + 1]*leakage
	join := func(link hal.Link, distanceM float64) {
		covering := 0
		for covering < hal.Orthogonal && distanceM <= hal.InterferenceRangeM(covering) {
			covering++
		}
		if leakages[covering] == nil {
			leakages[covering] = new(leakage)
			for separation := range leakages[covering] {
				leakages[covering][separation] = medium.Coupling(separation, distanceM)
			}
		}
		gain := hal.FromDB(-link.LossDB)
		for _, a := range cellsOf[link.A] {
			for _, b := range cellsOf[link.B] {
				if link.A != link.B || a < b {
					n.cells[a].others = append(n.cells[a].others, coupling{b, gain, leakages[covering]})
					n.cells[b].others = append(n.cells[b].others, coupling{a, gain, leakages[covering]})
				}
			}
		}
	}
	for node := range cellsOf {
		join(hal.Link{A: node, B: node, LossDB: medium.PathLoss.At1mDB}, 0)
	}
	for _, link := range slices.Concat(n.snapshot.Links, n.snapshot.Interferers) {
		join(link, n.snapshot.DistanceM(link))
	}
}

// rate looks the SINR of equation (16) up in table I.
func (n *network) rate(signalMW, interferenceMW float64) float64 {
	disturbance := n.noiseMW + interferenceMW
	for _, t := range n.thresholds {
		if signalMW >= t.sinr*disturbance {
			return t.mbps
		}
	}
	return 0
}

func (n *network) throughput(c *cell, powerMW, interferenceMW float64) float64 {
	if rate := n.rate(powerMW*c.clientGain, interferenceMW); rate < c.demandMbps {
		return rate
	}
	return c.demandMbps
}

// heard returns the interference that a cell would meet on a channel.
func (n *network) heard(c *cell, channel int) float64 {
	var sum float64
	for i := range c.others {
		sum += c.others[i].between(&n.cells[c.others[i].cell].setting, channel)
	}
	return sum
}

func (n *network) Players() int              { return len(n.cells) }
func (n *network) Strategies(player int) int { return len(n.cells[player].settings) }
func (n *network) Strategy(player int) int   { return n.cells[player].strategy }
func (n *network) Utility() float64          { return n.total }

func (c *cell) take(strategy int) {
	c.strategy, c.setting = strategy, setting{}
	if strategy != learning.Absent {
		c.setting = c.settings[strategy]
	}
}

func (n *network) Try(player, strategy int) {
	c := &n.cells[player]
	n.moves = append(n.moves, learning.Move{Player: player, Strategy: c.strategy})
	old := c.setting
	c.take(strategy)
	var heard float64
	for i := range c.others {
		link := &c.others[i]
		other := &n.cells[link.cell]
		if other.channel == 0 {
			continue
		}
		heard += link.between(&other.setting, c.channel)
		if rise := link.between(&c.setting, other.channel) - link.between(&old, other.channel); rise != 0 {
			n.disturb(link.cell, other.interferenceMW+rise)
		}
	}
	n.disturb(player, heard)
}

func (n *network) disturb(index int, interferenceMW float64) {
	c := &n.cells[index]
	n.loads = append(n.loads, savedLoad{index, c.load})
	mbps := n.throughput(c, c.powerMW, interferenceMW)
	n.total += mbps - c.mbps
	c.load = load{interferenceMW, mbps}
}

func (n *network) Keep() { n.keptTotal, n.moves, n.loads = n.total, n.moves[:0], n.loads[:0] }

func (n *network) Undo() {
	for _, saved := range slices.Backward(n.loads) {
		n.cells[saved.cell].load = saved.load
	}
	for _, move := range slices.Backward(n.moves) {
		n.cells[move.Player].take(move.Strategy)
	}
	n.total = n.keptTotal
	n.Keep()
}

// Ceiling gives each absent cell its quietest channel at full power, and lets it disturb nobody.
func (n *network) Ceiling(decided int) float64 {
	ceiling := n.total
	for i := decided; i < len(n.cells); i++ {
		c := &n.cells[i]
		quietest := c.settings[n.quietest(c)]
		ceiling += n.throughput(c, quietest.powerMW, n.heard(c, quietest.channel))
	}
	return ceiling
}

// quietest returns the strategy with full power on the channel of least
// interference, the lowest of equals.
func (n *network) quietest(c *cell) int {
	best, least := 0, math.Inf(1)
	for strategy := c.levels - 1; strategy < len(c.settings); strategy += c.levels {
		if heard := n.heard(c, c.settings[strategy].channel); heard < least*roundTrip {
			best, least = strategy, heard
		}
	}
	return best
}

func (n *network) radioOf(c *cell) *hal.Radio { return &n.snapshot.Nodes[c.node].Radios[c.radio] }

// inForce returns the strategy nearest to the radio's setting, unless it is off
// or on a channel that it may not choose.
func (n *network) inForce(c *cell) (strategy int, found bool) {
	radio, nearest := n.radioOf(c), math.Inf(1)
	for i, s := range c.settings {
		if gap := math.Abs(s.powerDBm - radio.PowerDBm); s.channel == radio.Channel && gap < nearest {
			strategy, nearest, found = i, gap, true
		}
	}
	return strategy, found
}

func (n *network) series(value func(*cell) float64) []float64 {
	values := make([]float64, len(n.cells))
	for i := range n.cells {
		values[i] = value(&n.cells[i])
	}
	return values
}

func (n *network) Describe(step int) plugins.Step {
	described := plugins.Step{Step: step, Values: map[string]float64{"utility": n.total}}
	if len(n.cells) <= trace.MostPlayers {
		for i := range n.cells {
			described.Nodes = append(described.Nodes, n.cells[i].name)
		}
		described.Series = map[string][]float64{
			"channel":         n.series(func(c *cell) float64 { return float64(c.channel) }),
			"power_mw":        n.series(func(c *cell) float64 { return math.Round(c.powerMW*1e6) / 1e6 }),
			"throughput_mbps": n.series(func(c *cell) float64 { return c.mbps }),
		}
	}
	return described
}
