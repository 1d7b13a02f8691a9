package learning

import (
	"context"
	"fmt"
	"math"

	"github.com/meshalloc/meshalloc/plugins"
)

// mostProfiles admits five players with 33 strategies each, as in the papers.
const mostProfiles = 1e8

// optimise leaves the game in a profile of the highest utility.
func optimise(ctx context.Context, game Game) error {
	var digits float64
	for player := range game.Players() {
		digits += math.Log10(float64(game.Strategies(player)))
	}
	if digits > math.Log10(mostProfiles) {
		return &plugins.ParamError{Param: "learning", Cause: fmt.Errorf(
			"exhaustive is limited to %.0f profiles (10^%.0f), and these %d players have 10^%.1f; use anneal",
			mostProfiles, math.Log10(mostProfiles), game.Players(), digits)}
	}
	best := make([]int, game.Players())
	err := Enumerate(ctx, game, math.Inf(-1), func() float64 {
		for player := range best {
			best[player] = game.Strategy(player)
		}
		return game.Utility() + Tolerance
	})
	for player, strategy := range best {
		Play(game, player, strategy)
	}
	return err
}

// Enumerate visits every profile whose utility is above the floor, by branch and
// bound. Each visit returns the floor for the rest of the search.
func Enumerate(ctx context.Context, game Game, floor float64, visit func() float64) error {
	for player := range game.Players() {
		Play(game, player, Absent)
	}
	var branch func(player int)
	branch = func(player int) {
		for strategy := game.Strategies(player) - 1; strategy >= 0 && ctx.Err() == nil; strategy-- {
			game.Try(player, strategy)
			if player+1 == game.Players() {
				if game.Utility() > floor {
					floor = visit()
				}
			} else if game.Ceiling(player+1) > floor {
				game.Keep()
				branch(player + 1)
				Play(game, player, Absent)
			}
			game.Undo()
		}
	}
	branch(0)
	return ctx.Err()
}
