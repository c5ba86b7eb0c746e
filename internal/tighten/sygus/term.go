package sygus

import (
	"slices"
	"strconv"
	"strings"
)

// A term is SMT-LIB text.
type term = string

const (
	none term = "None"
	yes  term = "true"
	no   term = "false"
)

func apply(function string, args ...term) term {
	return "(" + function + " " + strings.Join(args, " ") + ")"
}

func integer[N int | int64](n N) term {
	text := strconv.FormatInt(int64(n), 10)
	if n < 0 {
		return apply("-", text[1:])
	}
	return text
}

func is(constructor string, value term) term { return apply("(_ is "+constructor+")", value) }

func allOf(terms ...term) term { return connect("and", yes, terms) }

func anyOf(terms ...term) term { return connect("or", no, terms) }

// connect exists because the standard wants at least two operands.
func connect(connective string, neutral term, terms []term) term {
	switch len(terms) {
	case 0:
		return neutral
	case 1:
		return terms[0]
	}
	return apply(connective, terms...)
}

// oneOf says that x is one of the numbers. Runs become ranges.
func oneOf(x term, numbers []int) term {
	numbers = slices.Compact(slices.Sorted(slices.Values(numbers)))
	var options []term
	for len(numbers) > 0 {
		run := 1
		for run < len(numbers) && numbers[run] == numbers[0]+run {
			run++
		}
		if run == 1 {
			options = append(options, apply("=", x, integer(numbers[0])))
		} else {
			options = append(options, apply("<=", integer(numbers[0]), x, integer(numbers[run-1])))
		}
		numbers = numbers[run:]
	}
	return anyOf(options...)
}

// lookup returns rows[x], and otherwise where a row is empty or x is out of range. It is a balanced tree of
// comparisons, in which equal neighbours share a leaf.
func lookup(x term, rows []term, otherwise term) term {
	type run struct {
		from  int
		value term
	}
	runs := []run{{-1, otherwise}}
	for i, row := range append(slices.Clip(rows), "") {
		if row == "" {
			row = otherwise
		}
		if row != runs[len(runs)-1].value {
			runs = append(runs, run{i, row})
		}
	}
	var b strings.Builder
	var write func(runs []run)
	write = func(runs []run) {
		if len(runs) == 1 {
			b.WriteString(runs[0].value)
			return
		}
		middle := len(runs) / 2
		b.WriteString("(ite (< " + x + " " + integer(runs[middle].from) + ") ")
		write(runs[:middle])
		b.WriteByte(' ')
		write(runs[middle:])
		b.WriteByte(')')
	}
	write(runs)
	return b.String()
}
