package event

import (
	"maps"
	"math/rand/v2"
	"testing"
)

// The wheel is checked against a plain map, with times on both sides of its length.
func TestTimersFireExactlyWhenTheyAreSetFor(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	s, due, fired := NewScheduler(), map[Timer]Time{}, 0
	timers := make([]Timer, 50)
	disturb := func() {
		timer := timers[random.IntN(len(timers))]
		if random.IntN(5) == 0 {
			s.Stop(timer)
			delete(due, timer)
			return
		}
		due[timer] = s.Now() + Time(random.IntN([]int{3, 100, buckets + 2, 5 * buckets}[random.IntN(4)]))
		s.Set(timer, due[timer])
	}
	for i := range timers {
		timers[i] = s.NewTimer(func() {
			if at, isSet := due[timers[i]]; !isSet || at != s.Now() {
				t.Fatalf("a timer fired at %d; set: %v, for %d", s.Now(), isSet, at)
			}
			delete(due, timers[i])
			fired++
			disturb()
		})
	}
	for range 5000 {
		disturb()
		end := s.Now() + Time(random.IntN(buckets))
		s.RunUntil(end)
		for at := range maps.Values(due) {
			if at < end || s.Now() != end {
				t.Fatalf("at %d, running until %d, a timer for %d has not fired", s.Now(), end, at)
			}
		}
	}
	if fired < 5000 {
		t.Errorf("only %d timers fired", fired)
	}
}
