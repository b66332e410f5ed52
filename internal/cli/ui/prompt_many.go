package ui

import (
	"context"
	"slices"

	"github.com/charmbracelet/huh"
	"github.com/charmbracelet/x/ansi"
)

// PickMany starts with every choice ticked, and returns the Values of those that stay so.
func (s *Streams) PickMany(ctx context.Context, title string, choices []Choice) ([]string, error) {
	return s.tick(ctx, title, choices, func(string) bool { return true })
}

// PickSome is PickMany starting from those in ticked. It asks again while none is.
func (s *Streams) PickSome(ctx context.Context, title string, choices []Choice, ticked []string) ([]string, error) {
	for {
		picked, err := s.tick(ctx, title, choices, func(value string) bool { return slices.Contains(ticked, value) })
		if err != nil || len(picked) > 0 {
			return picked, err
		}
		s.Err.Sayf("Tick at least one, with the space bar.")
	}
}

func (s *Streams) tick(ctx context.Context, title string, choices []Choice, ticked func(string) bool) ([]string, error) {
	options := make([]huh.Option[string], len(choices))
	for i, choice := range choices {
		options[i] = huh.NewOption(ansi.Truncate(Clean(choice.Label), s.formWidth()-10, "…"), choice.Value).Selected(ticked(choice.Value))
	}
	var picked []string
	field := huh.NewMultiSelect[string]().Title(Clean(title)).Value(&picked).Options(options...).Filterable(false).Height(min(len(options), 12) + 1)
	err := s.runForm(ctx, field, "esc")
	return picked, err
}
