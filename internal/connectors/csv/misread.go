package csv

import (
	"errors"
	"fmt"
	"io"

	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/pkg/connector"
)

// suspectMisreadings finds the records that an earlier run made of this file by
// taking every line for a row, or by taking it for another encoding. Their keys
// are made from their cells, so they would otherwise stay beside the right ones.
func (c *collector) suspectMisreadings(im *textfile.Importer, text *textfile.Text, differs bool) error {
	if stored, err := im.HasStored(); !stored || text.File.Kind == tablekind.Workbook {
		return err
	}
	suspect := func(text *textfile.Text, literal bool) error {
		again, err := text.Again()
		if err == nil {
			err = errors.Join(c.suspectRows(im, again, literal), again.Close())
		}
		// A reading that is refused stores nothing more.
		if _, refused := errors.AsType[*connector.Error](err); refused {
			return nil
		}
		return err
	}
	if differs {
		if err := suspect(text, true); err != nil {
			return err
		}
	}
	return text.EachMisreading(func(other *textfile.Text) error { return errors.Join(suspect(other, true), suspect(other, false)) })
}

func (c *collector) suspectRows(im *textfile.Importer, text *textfile.Text, literal bool) error {
	opts := c.opts
	opts.Literal = literal
	records, err := table.NewRecords(text, text.File.Name, opts, quiet)
	if err != nil {
		return err
	}
	var tally textfile.Tally
	defer tally.Close()
	for {
		row, err := records.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		digest := row.Digest()
		occurrence, _, err := tally.Add(digest)
		if err != nil {
			return err
		}
		im.Suspect(fmt.Sprintf("%s-%d", digest, occurrence), c.made)
	}
}

func (c *collector) made(key string) bool { return c.moves.Made(key, &c.tally) }
