package main

import (
	"encoding/xml"
	"fmt"
	"io"

	"github.com/meshalloc/meshalloc/scenarios/check"
)

type junitCounts struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
	Errors   int `xml:"errors,attr"`
	Skipped  int `xml:"skipped,attr"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitCounts
	Cases []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
	Skipped *junitProblem `xml:"skipped"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// writeJUnit writes a suite for each scenario, with a case for each expectation.
func writeJUnit(w io.Writer, verdicts []verdict) error {
	var all struct {
		XMLName xml.Name `xml:"testsuites"`
		junitCounts
		Suites []junitSuite `xml:"testsuite"`
	}
	for _, v := range verdicts {
		suite := v.junit()
		all.Suites = append(all.Suites, suite)
		all.junitCounts = junitCounts{all.Tests + suite.Tests, all.Failures + suite.Failures, all.Errors + suite.Errors, all.Skipped + suite.Skipped}
	}
	text, err := xml.MarshalIndent(all, "", " ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	}
	return err
}

func (v verdict) junit() junitSuite {
	suite := junitSuite{Name: v.Source, junitCounts: junitCounts{Failures: v.count(check.Failed), Skipped: v.count(check.Skipped)}}
	problem := func(message string) *junitProblem { return &junitProblem{message, message + "\nrepeat: " + v.Command} }
	if v.Status == unchecked {
		suite.Errors, suite.Cases = 1, []junitCase{{Name: "run", Class: v.Source, Error: problem(v.Error)}}
	}
	for i, outcome := range v.Expectations {
		// The number keeps two bounds on one figure apart.
		c := junitCase{Name: fmt.Sprintf("%d: %s", i+1, outcome.Name), Class: v.Source}
		switch outcome.Status {
		case check.Failed:
			c.Failure = problem(outcome.Message)
		case check.Skipped:
			c.Skipped = &junitProblem{Message: outcome.Message}
		default:
			c.Output = outcome.Message
		}
		suite.Cases = append(suite.Cases, c)
	}
	suite.Tests = len(suite.Cases)
	return suite
}
