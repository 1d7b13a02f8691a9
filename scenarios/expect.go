package scenarios

import (
	"cmp"
	"fmt"
	"strings"
)

func (b *builder) buildExpectations() error {
	for i, keys := range b.file.Expect {
		expectation, err := b.expectation(fmt.Sprintf("expect.%d", i), keys)
		// Flags such as --topology may leave an expectation without its subject.
		// That matters only to whoever checks it.
		if expectation.Err = err; err != nil && !b.overridden {
			return err
		}
		b.Expect = append(b.Expect, expectation)
	}
	return nil
}

func (b *builder) expectation(path string, keys expectKeys) (Expectation, error) {
	e := Expectation{
		Metric: strings.ToLower(strings.TrimSpace(keys.Metric)), Mechanism: keys.Mechanism, Window: b.Measured(), Min: keys.Min, Max: keys.Max, Path: path,
	}
	if keys.RelativeTo != nil {
		e.RelativeTo = new(keys.RelativeTo.choice(path + ".relative_to"))
	}
	if w := keys.Window; w != nil {
		e.Window = Window{valueOr(w.From, e.Window.From), cmp.Or(w.To, e.Window.To)}
	}
	var err error
	switch end := b.Measured().To; {
	case e.Min == nil && e.Max == nil:
		err = b.errorf(path, "the expectation on %s needs min or max", e.Metric)
	case e.Min != nil && e.Max != nil && *e.Min > *e.Max:
		err = b.errorf(path, "min, %v, is above max, %v", *e.Min, *e.Max)
	case e.Window.From >= e.Window.To || e.Window.To > end:
		err = b.errorf(path+".window", "the window from %v to %v is not within the run, which ends at %v", e.Window.From, e.Window.To, end)
	case keys.Flow != nil && keys.Node != "" || keys.Mechanism != "" && (keys.Flow != nil || keys.Node != ""):
		err = b.errorf(path, "an expectation is about one of flow, node and mechanism")
	case keys.Flow != nil:
		e.Flows, err = b.selectFlows(path+".flow", *keys.Flow)
	case keys.Node != "":
		e.Nodes, err = b.selectNodes(path+".node", keys.Node)
	}
	if err != nil {
		return e, inputError{err}
	}
	return e, nil
}

func (b *builder) selectNodes(path, name string) (nodes []int, err error) {
	if _, isNode := b.index[name]; isNode || !strings.EqualFold(name, everyNode) {
		node, err := b.node(path, name, everyNode)
		return []int{node}, err
	}
	for i := range b.nodes {
		nodes = append(nodes, i)
	}
	return nodes, nil
}
