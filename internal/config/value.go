package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cedar-cinch/cinch/internal/diag"
)

const day = 24 * time.Hour

// A Kind is the form of a setting's value.
type Kind int

// The kinds. A List or Pairs may be repeated; in cinch.yaml Pairs may also be a mapping.
const (
	Text Kind = iota
	Boolean
	Integer
	Share
	List
	Pairs
)

// A Value says how a setting is read.
type Value struct {
	Kind Kind
	// Choices lists the values allowed, where they are few.
	Choices []string
	// Path says that a value may be a path, relative to where it was given.
	Path bool
	// commas says that a comma separates items, as it cannot where an item may hold one.
	commas bool
	// least and most bound an Integer.
	least, most uint64
	// add stores one item. Its error completes the sentence "… is not".
	add func(item string) error
}

// Repeats says whether the setting takes several items.
func (v Value) Repeats() bool { return v.Kind == List || v.Kind == Pairs }

func scalar[T any](kind Kind, field *T, parse func(string) (T, error)) Value {
	return Value{Kind: kind, add: func(item string) (err error) {
		*field, err = parse(item)
		return err
	}}
}

func text(field *string) Value {
	return scalar(Text, field, func(item string) (string, error) { return item, nil })
}

func file(field *string) Value {
	v := text(field)
	v.Path = true
	return v
}

func list(field *[]string) Value {
	return Value{Kind: List, add: func(item string) error {
		if !slices.Contains(*field, item) {
			*field = append(*field, item)
		}
		return nil
	}}
}

func paths(field *[]string) Value {
	v := list(field)
	v.Path = true
	return v
}

func names(field *[]string) Value {
	v := list(field)
	v.commas = true
	return v
}

func pairs(field *[]string) Value {
	return Value{Kind: Pairs, add: func(item string) error {
		if key, _, ok := strings.Cut(item, "="); !ok || key == "" {
			return errors.New("of the form KEY=VALUE")
		}
		*field = append(*field, item)
		return nil
	}}
}

func choice(field *string, choices ...string) Value {
	v := scalar(Text, field, func(item string) (string, error) {
		if item = strings.ToLower(item); !slices.Contains(choices, item) {
			return "", errors.New(OneOf(choices))
		}
		return item, nil
	})
	v.Choices = choices
	return v
}

// OneOf returns "a, b or c".
func OneOf(choices []string) string {
	last := len(choices) - 1
	if last < 1 {
		return strings.Join(choices, "")
	}
	return strings.Join(choices[:last], ", ") + " or " + choices[last]
}

var severityNames = []string{"off", "note", "warning", "error"}

func parseSeverity(item string) (diag.Severity, error) {
	s, ok := diag.ParseSeverity(strings.ToLower(item))
	if !ok {
		return s, errors.New(OneOf(severityNames))
	}
	return s, nil
}

func severity(field *diag.Severity) Value {
	v := scalar(Text, field, parseSeverity)
	v.Choices = severityNames
	return v
}

func severities(field *map[string]diag.Severity) Value {
	return Value{Kind: Pairs, commas: true, Choices: severityNames, add: func(item string) error {
		check, level, _ := strings.Cut(item, "=")
		s, err := parseSeverity(strings.TrimSpace(level))
		if err != nil {
			return fmt.Errorf("a check with a severity of %w", err)
		}
		if *field == nil {
			*field = map[string]diag.Severity{}
		}
		(*field)[strings.TrimSpace(check)] = s
		return nil
	}}
}

func parseBoolean(item string) (bool, error) {
	switch strings.ToLower(item) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, errors.New("true or false")
}

func boolean(field *bool) Value { return scalar(Boolean, field, parseBoolean) }

func optionalBoolean(field **bool) Value {
	return scalar(Boolean, field, func(item string) (*bool, error) {
		b, err := parseBoolean(item)
		return &b, err
	})
}

func number[T int | uint64](field *T, least, most uint64) Value {
	v := scalar(Integer, field, func(item string) (T, error) {
		n, err := strconv.ParseUint(item, 10, 64)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("a whole number from %d to %d", least, most)
		}
		return T(n), nil
	})
	v.least, v.most = least, most
	return v
}

func share(field *float64) Value {
	return scalar(Share, field, func(item string) (float64, error) {
		digits, percent := strings.CutSuffix(item, "%")
		f, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
		if percent {
			f /= 100
		}
		if err != nil || !(f >= 0 && f <= 1) {
			return 0, errors.New("a share from 0 to 1, such as 0.05 or 5%")
		}
		return f, nil
	})
}

var daysOrWeeks = regexp.MustCompile(`^(\d{1,4}) ?(d|days?|w|weeks?)$`)

func parseDuration(item string) (time.Duration, error) {
	item = strings.ToLower(item)
	if m := daysOrWeeks.FindStringSubmatch(item); m != nil {
		n, err := strconv.Atoi(m[1])
		if m[2][0] == 'w' {
			n *= 7
		}
		return time.Duration(n) * day, err
	}
	d, err := time.ParseDuration(item)
	if err != nil || d < 0 {
		return 0, errors.New("a duration such as 14d, 2w, 36h or 90s")
	}
	return d, nil
}

func duration(field *time.Duration) Value { return scalar(Text, field, parseDuration) }

func since(field *Since) Value {
	return scalar(Text, field, func(item string) (Since, error) {
		if strings.EqualFold(item, "all") {
			return Since{All: true}, nil
		}
		// Who writes "3m" means months, and three minutes of logs would make nearly everything look unused.
		if ago, err := parseDuration(item); err == nil && ago >= day {
			return Since{Ago: ago}, nil
		}
		for _, layout := range []string{
			time.DateOnly, time.RFC3339, time.DateTime, "2006-01-02T15:04:05", "2006/01/02", "2 Jan 2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006",
		} {
			if date, err := time.Parse(layout, item); err == nil {
				return Since{Date: date.UTC()}, nil
			}
		}
		return Since{}, errors.New("an age in days or weeks such as 90d, a date such as 2026-03-01, or all")
	})
}
