package learning

import (
	"context"
	"math/rand/v2"

	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/trace"
)

// Absent is the strategy of a player that takes no part and disturbs nobody.
const Absent = -1

// A Game is a profile of strategies, numbered from 0, with the utility that all
// players share.
type Game interface {
	Players() int
	Strategies(player int) int
	Strategy(player int) int
	Utility() float64
	// Try makes a move. Keep or Undo settles all moves tried since the last of them.
	Try(player, strategy int)
	Keep()
	Undo()
	// Ceiling bounds the utility of every profile that agrees with this one on
	// the first players, while the others are Absent.
	Ceiling(decided int) float64
	// Describe returns the profile as a step of a trace.
	Describe(step int) plugins.Step
}

// A Move gives a player a strategy.
type Move struct{ Player, Strategy int }

// A Pairing game has moves that pay only when two players make them together.
type Pairing interface {
	PairMove(*rand.Rand) (first, second Move)
}

// pairShare is the part of annealing's moves that are made in pairs.
const pairShare = 0.8

// An Outcome tells how a negotiation went. The profile is left in the game.
type Outcome struct {
	Steps     int
	Converged bool
	Trace     []plugins.Step
}

// Scatter gives every player a random strategy.
func Scatter(game Game, random *rand.Rand) {
	for player := range game.Players() {
		Play(game, player, random.IntN(game.Strategies(player)))
	}
}

// Play makes a move for good.
func Play(game Game, player, strategy int) {
	game.Try(player, strategy)
	game.Keep()
}

// Negotiate plays the game, from the profile that it holds, until the settings stop it.
func Negotiate(ctx context.Context, game Game, settings Settings, random *rand.Rand) (Outcome, error) {
	if game.Players() == 0 {
		return Outcome{Converged: true}, nil
	}
	if settings.Rule == Exhaustive {
		err := optimise(ctx, game)
		return Outcome{Converged: true, Trace: []plugins.Step{game.Describe(0)}}, err
	}
	talks := negotiation{game: game, settings: settings, random: random}
	if settings.Rule == Anneal {
		talks.pairing, _ = game.(Pairing)
		talks.record = newRecord(game)
	}
	return talks.run(ctx)
}

type negotiation struct {
	game     Game
	settings Settings
	random   *rand.Rand
	progress Progress
	// pairing and record are nil except in annealing.
	pairing Pairing
	record  *record
}

func (n *negotiation) run(ctx context.Context) (Outcome, error) {
	var recorder trace.Recorder
	recorder.Add(n.game.Describe(0))
	cancelled := ctx.Done()
	unmoved, equilibrium := 0, false
	for !equilibrium && !n.settings.Over(n.progress) {
		select {
		case <-cancelled:
			return Outcome{}, ctx.Err()
		default:
		}
		before := n.game.Utility()
		var moved bool
		if n.settings.Rule == Best {
			if moved = BestResponse(n.game, n.progress.Steps%n.game.Players()); moved {
				unmoved = 0
			}
			unmoved++
			equilibrium = unmoved == n.game.Players()
		} else {
			moved = n.randomMove(before)
		}
		n.settings.Advance(&n.progress, moved, n.game.Utility()-before)
		if recorder.Wants(n.progress.Steps) {
			recorder.Add(n.game.Describe(n.progress.Steps))
		}
	}
	if n.record != nil {
		n.record.restore(n.game)
	}
	return Outcome{
		Steps: n.progress.Steps, Converged: equilibrium || n.settings.Met(n.progress),
		Trace: recorder.Finish(n.game.Describe(n.progress.Steps)),
	}, nil
}

// randomMove is one pass of Duarte's algorithm 1 and of Song's NETMA. It
// reports whether the profile changed.
func (n *negotiation) randomMove(before float64) bool {
	var buffer [2]Move
	moves := buffer[:]
	if n.pairing != nil && n.random.Float64() < pairShare {
		moves[0], moves[1] = n.pairing.PairMove(n.random)
	} else {
		player := n.random.IntN(n.game.Players())
		moves = append(moves[:0], Move{player, n.random.IntN(n.game.Strategies(player))})
	}
	moved := false
	for _, move := range moves {
		if move.Strategy != n.game.Strategy(move.Player) {
			n.game.Try(move.Player, move.Strategy)
			moved = true
		}
	}
	if !moved || !n.settings.Accepts(n.progress.Steps+1, n.game.Utility()-before, n.random) {
		n.game.Undo()
		return false
	}
	n.game.Keep()
	if n.record != nil {
		n.record.note(n.game, moves)
	}
	return true
}

// BestResponse moves a player to its best strategy (Duarte's equation 7) and
// reports whether that was an improvement.
func BestResponse(game Game, player int) bool {
	held := game.Strategy(player)
	best, highest := held, game.Utility()
	for strategy := range game.Strategies(player) {
		game.Try(player, strategy)
		if utility := game.Utility(); utility > highest+Tolerance {
			best, highest = strategy, utility
		}
		game.Undo()
	}
	Play(game, player, best)
	return best != held
}

// A record is the best profile so far. It copies only the players that moved.
type record struct {
	profile []int
	utility float64
	moved   []int
	listed  []bool
}

func newRecord(game Game) *record {
	r := &record{profile: make([]int, game.Players()), listed: make([]bool, game.Players()), utility: game.Utility()}
	for player := range r.profile {
		r.profile[player] = game.Strategy(player)
	}
	return r
}

func (r *record) note(game Game, moves []Move) {
	for _, move := range moves {
		if !r.listed[move.Player] {
			r.listed[move.Player] = true
			r.moved = append(r.moved, move.Player)
		}
	}
	if utility := game.Utility(); utility > r.utility {
		for _, player := range r.moved {
			r.profile[player], r.listed[player] = game.Strategy(player), false
		}
		r.utility, r.moved = utility, r.moved[:0]
	}
}

func (r *record) restore(game Game) {
	for _, player := range r.moved {
		Play(game, player, r.profile[player])
	}
}
