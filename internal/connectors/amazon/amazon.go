// Package amazon is the connector for the order history in Amazon's "Request
// My Data" export.
package amazon

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"pdpp/internal/connectors/amazon/orderkind"
	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/figures"
	"pdpp/internal/domain/filekind"
	"pdpp/pkg/connector"
)

// Manifest describes the connector.
//
//go:embed manifest.json
var Manifest []byte

const (
	stream = "order_items"
	want   = "an Amazon order history"
)

// Collect imports the zip, CSV file or folder that the path setting names.
func Collect(ctx context.Context, run *connector.Run) error {
	opts, err := table.ParseOptions(run.Setting)
	if err != nil {
		return err
	}
	order, err := textfile.ParseDateOrder(run.Setting("date_order"))
	if err != nil {
		return err
	}
	found, err := textfile.Find(ctx, run, textfile.Wanted{
		Reader: orderkind.Reader, Stream: stream, What: "Retail.OrderHistory.*.csv or Order History.csv", Named: isOrderHistory,
		Advice: `choose "Your Orders" on Amazon's Request My Data page and use that zip`,
	})
	if err != nil {
		return err
	}
	defer found.Close()
	// The first reading of an item stands, and dated names put the newest export last.
	slices.Reverse(found.Files)
	c := collector{opts: opts, order: order}
	defer c.tally.Close()
	return textfile.Import(ctx, run, stream, found.Files, textfile.Options{Want: want, Format: filekind.JSON}, c.readFile)
}

func isOrderHistory(name string) bool {
	base := strings.ToLower(path.Base(name))
	return textfile.Extensions(".csv", ".json")(base) && (strings.HasPrefix(base, "retail.orderhistory") || strings.HasPrefix(base, "order history"))
}

type collector struct {
	opts  table.Options
	order figures.DateOrder
	tally textfile.Tally
}

type rows interface {
	Columns() []string
	Next() (table.Row, error)
}

func (c *collector) rowsOf(im *textfile.Importer, text *textfile.Text) (rows, error) {
	// Damaged JSON must not be taken for a table.
	if text.Kind == filekind.JSON || textfile.Extensions(".json")(text.File.Name) {
		return readJSON(text, im.SkipLine)
	}
	return table.NewReader(text, text.File.Name, c.opts, im.SkipLine)
}

func (c *collector) readFile(im *textfile.Importer, text *textfile.Text) error {
	name := text.File.Name
	reader, err := c.rowsOf(im, text)
	if err != nil {
		return err
	}
	items, err := newItemReader(name, reader.Columns(), c.order, im.SkipLine)
	if err != nil {
		return err
	}
	c.tally.NextFile()
	read, overlap := 0, 0
	for {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		it, ok, err := items.read(row)
		if err != nil {
			return err
		} else if !ok {
			continue
		}
		read++
		if fresh, err := c.send(im, row.Line, it); err != nil {
			return err
		} else if !fresh {
			overlap++
		}
	}
	if read == 0 {
		return textfile.Errorf(textfile.CodeNoRecords, "%s has no row with an Order ID: request the export again", name)
	}
	im.SkipOverlap(overlap)
	return nil
}

// send keys an item by what never changes about it, so that a later export
// updates its status instead of adding it again.
func (c *collector) send(im *textfile.Importer, line int, it item) (fresh bool, err error) {
	product := it.ASIN
	if product == "" {
		product = it.ProductName
	}
	digest := textfile.DigestOf(it.OrderID, product)
	occurrence, fresh, err := c.tally.Add(digest)
	if err != nil || !fresh {
		return false, err
	}
	it.ID = fmt.Sprintf("%s-%d", digest, occurrence)
	return true, im.Record(line, it.ID, it)
}
