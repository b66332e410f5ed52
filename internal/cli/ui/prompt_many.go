package ui

import (
	"context"

	"github.com/charmbracelet/huh"
	"github.com/charmbracelet/x/ansi"
)

// PickMany starts with every choice ticked, and returns the Values of those that stay so.
func (s *Streams) PickMany(ctx context.Context, title string, choices []Choice) ([]string, error) {
	options := make([]huh.Option[string], len(choices))
	for i, choice := range choices {
		options[i] = huh.NewOption(ansi.Truncate(Clean(choice.Label), s.formWidth()-10, "…"), choice.Value).Selected(true)
	}
	var picked []string
	field := huh.NewMultiSelect[string]().Title(Clean(title)).Value(&picked).Options(options...).Filterable(false).Height(min(len(options), 12) + 1)
	err := s.runForm(ctx, field, "esc")
	return picked, err
}
