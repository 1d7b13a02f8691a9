// Package learning holds the rules by which the players of an identical-interest
// game find a good profile. Duarte et al. (cocag) and Song et al. (netma) use
// the same ones.
package learning

import (
	"math"
	"math/rand/v2"

	"github.com/meshalloc/meshalloc/plugins"
)

// Tolerance is the gain below which a move does not count as an improvement.
const Tolerance = 1e-9

// A Rule is a way to choose and judge moves.
type Rule string

// The rules.
const (
	Smoothed   Rule = "smoothed"
	Better     Rule = "better"
	Best       Rule = "best"
	Anneal     Rule = "anneal"
	Exhaustive Rule = "exhaustive"
)

// The stopping rules of Song et al., section III-B.
const (
	stopSteps     = "steps"
	stopQuiet     = "quiet"
	stopThreshold = "threshold"
)

// Settings say how a negotiation runs.
type Settings struct {
	Rule Rule
	// Steps is the most that a negotiation takes.
	Steps int
	// Temperature fixes the smoothing factor; 0 means the papers' 10/k².
	Temperature          float64
	AnnealFrom, AnnealTo float64

	stop    string
	window  int
	epsilon float64
}

// Params declares the parameters that Read understands.
func Params(annealFrom, annealTo float64) []plugins.Param {
	return []plugins.Param{
		plugins.ChoiceParam("learning", "how players choose and judge moves",
			string(Smoothed), string(Better), string(Best), string(Anneal), string(Exhaustive)),
		plugins.IntParam("steps", 0, 0, 1e9, "most negotiation steps; 0 grows with the network"),
		plugins.ChoiceParam("stop", "stop after all steps, once nobody has moved for a window, or once the utility has changed by less than epsilon for a window",
			stopSteps, stopQuiet, stopThreshold),
		plugins.IntParam("window", 100, 1, 1e9, "steps in a row that stop: quiet and stop: threshold wait for"),
		plugins.FloatParam("epsilon", 0.01, 0, 1e9, "change of utility that stop: threshold ignores"),
		plugins.FloatParam("temperature", 0, 0, 1e9, "fixed smoothing factor of learning: smoothed; 0 is the paper's 10/k²"),
		plugins.FloatParam("anneal_from", annealFrom, 1e-9, 1e9, "first temperature of learning: anneal"),
		plugins.FloatParam("anneal_to", annealTo, 1e-9, 1e9, "last temperature of learning: anneal"),
	}
}

// Read returns the settings that resolved parameters ask for.
func Read(params plugins.Params, defaultSteps func(Rule) int) Settings {
	settings := Settings{
		Rule: Rule(params["learning"]), Steps: params.Int("steps"), Temperature: params.Float("temperature"),
		AnnealFrom: params.Float("anneal_from"), AnnealTo: params.Float("anneal_to"),
		stop: params["stop"], window: params.Int("window"), epsilon: params.Float("epsilon"),
	}
	if settings.Steps == 0 {
		settings.Steps = defaultSteps(settings.Rule)
	}
	return settings
}

// Accepts decides whether the move of the given step, counted from 1, is kept.
func (s *Settings) Accepts(step int, gain float64, random *rand.Rand) bool {
	switch s.Rule {
	case Smoothed:
		smoothing := s.Temperature
		if smoothing == 0 {
			smoothing = 10 / (float64(step) * float64(step))
		}
		// Duarte's (9) and Song's (7), in a form that cannot overflow.
		return random.Float64() < (1+math.Tanh(gain/(2*smoothing)))/2
	case Anneal:
		if gain >= 0 {
			return true
		}
		temperature := s.AnnealFrom * math.Exp(math.Log(s.AnnealTo/s.AnnealFrom)*float64(step)/float64(s.Steps))
		return random.Float64() < math.Exp(gain/temperature)
	default:
		return gain > Tolerance
	}
}

// Progress is how far a negotiation has come.
type Progress struct {
	Steps int `json:"steps"`
	// Calm counts the latest steps in a row that the stopping rule ignores.
	Calm int `json:"calm"`
}

// Advance counts one step, in which the utility changed by gain.
func (s *Settings) Advance(progress *Progress, moved bool, gain float64) {
	progress.Steps++
	progress.Calm++
	if moved && (s.stop != stopThreshold || math.Abs(gain) >= s.epsilon) {
		progress.Calm = 0
	}
}

// Met reports whether the stopping rule holds.
func (s *Settings) Met(progress Progress) bool {
	if s.stop == stopQuiet || s.stop == stopThreshold {
		return progress.Calm >= s.window
	}
	return progress.Steps >= s.Steps
}

// Over reports whether the negotiation has ended, by its rule or for lack of steps.
func (s *Settings) Over(progress Progress) bool {
	return progress.Steps >= s.Steps || s.Met(progress)
}
