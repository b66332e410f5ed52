package amazon

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/figures"
)

type item struct {
	ID                  string       `json:"id"`
	OrderID             string       `json:"order_id"`
	OrderDate           string       `json:"order_date,omitempty"`
	ASIN                string       `json:"asin,omitempty"`
	ProductName         string       `json:"product_name,omitempty"`
	Quantity            *int         `json:"quantity,omitempty"`
	Currency            string       `json:"currency,omitempty"`
	TotalOwed           string       `json:"total_owed,omitempty"`
	UnitPrice           string       `json:"unit_price,omitempty"`
	UnitPriceTax        string       `json:"unit_price_tax,omitempty"`
	ShippingCharge      string       `json:"shipping_charge,omitempty"`
	TotalDiscounts      string       `json:"total_discounts,omitempty"`
	ShipmentSubtotal    string       `json:"shipment_subtotal,omitempty"`
	ShipmentSubtotalTax string       `json:"shipment_subtotal_tax,omitempty"`
	OrderStatus         string       `json:"order_status,omitempty"`
	ShipmentStatus      string       `json:"shipment_status,omitempty"`
	ShipDate            string       `json:"ship_date,omitempty"`
	ShippingOption      string       `json:"shipping_option,omitempty"`
	ShippingAddress     string       `json:"shipping_address,omitempty"`
	BillingAddress      string       `json:"billing_address,omitempty"`
	Tracking            string       `json:"tracking,omitempty"`
	PaymentMethod       string       `json:"payment_method,omitempty"`
	Condition           string       `json:"condition,omitempty"`
	Website             string       `json:"website,omitempty"`
	Other               table.Values `json:"other,omitzero"`
}

// field returns where a column's text goes and how it is read, or nil for a
// column without a text field. Amazon has renamed some columns over the years.
func (r *itemReader) field(it *item, column string) (*string, func(string) (string, error)) {
	switch column {
	case "orderid":
		return &it.OrderID, nil
	case "orderdate":
		return &it.OrderDate, r.parseDate
	case "shipdate":
		return &it.ShipDate, r.parseDate
	case "asin":
		return &it.ASIN, nil
	case "productname":
		return &it.ProductName, nil
	case "currency":
		return &it.Currency, func(code string) (string, error) { return strings.ToUpper(code), nil }
	case "totalowed", "totalamount":
		return &it.TotalOwed, parsePrice
	case "unitprice":
		return &it.UnitPrice, parsePrice
	case "unitpricetax":
		return &it.UnitPriceTax, parsePrice
	case "shippingcharge":
		return &it.ShippingCharge, parsePrice
	case "totaldiscounts":
		return &it.TotalDiscounts, parsePrice
	case "shipmentitemsubtotal":
		return &it.ShipmentSubtotal, parsePrice
	case "shipmentitemsubtotaltax":
		return &it.ShipmentSubtotalTax, parsePrice
	}
	return it.detail(column), nil
}

func (it *item) detail(column string) *string {
	switch column {
	case "orderstatus":
		return &it.OrderStatus
	case "shipmentstatus":
		return &it.ShipmentStatus
	case "shippingoption":
		return &it.ShippingOption
	case "shippingaddress":
		return &it.ShippingAddress
	case "billingaddress":
		return &it.BillingAddress
	case "carriernametrackingnumber":
		return &it.Tracking
	case "paymentinstrumenttype", "paymentmethodtype":
		return &it.PaymentMethod
	case "productcondition":
		return &it.Condition
	case "website":
		return &it.Website
	}
	return nil
}

// itemReader turns the rows of one file into items.
type itemReader struct {
	file string
	// columns holds the names as fold leaves them.
	columns []string
	order   figures.DateOrder
	notify  textfile.Notify
}

func newItemReader(file string, header []string, order figures.DateOrder, notify textfile.Notify) (*itemReader, error) {
	r := &itemReader{file: file, order: order, notify: notify}
	for _, name := range header {
		r.columns = append(r.columns, fold(name))
	}
	has := func(name string) bool { return slices.Contains(r.columns, fold(name)) }
	missing := slices.DeleteFunc([]string{"Order ID", "Order Date", "ASIN", "Product Name"}, has)
	if len(missing) > 0 {
		return nil, textfile.Errorf(textfile.CodeWrongFormat, "%s is not %s, as it has no column named %s: "+
			"use the zip from Amazon's Request My Data page, or add this file with the csv connector", file, want, strings.Join(missing, " or "))
	}
	for _, names := range [][2]string{{"Quantity", "Original Quantity"}, {"Total Owed", "Total Amount"}, {"Currency", "Currency"}} {
		if !has(names[0]) && !has(names[1]) {
			notify(1, "missing_column", "there is no %s column, so the items lack that field", names[0])
		}
	}
	return r, nil
}

// fold drops case, spacing and punctuation.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func isPlaceholder(cell string) bool {
	if len(cell) > 20 {
		return false
	}
	return cell == "" || fold(cell) == "notapplicable" || fold(cell) == "notavailable"
}

// read reports false for a row that is no item. A cell that has no field, or
// cannot be read into its field, is kept as written under Other.
func (r *itemReader) read(row table.Row) (it item, ok bool, err error) {
	for i, written := range row.Cells {
		cell := strings.TrimSpace(written)
		if isPlaceholder(cell) {
			continue
		}
		stored := false
		if i < len(r.columns) {
			stored, err = r.store(&it, r.columns[i], cell)
		}
		if errors.Is(err, figures.ErrAmbiguousDate) {
			return it, false, textfile.Errorf(textfile.CodeAmbiguousDate, "%s line %d: %s %s could be day or month first: pass --set date_order=dmy or mdy, "+
				"or use the file as Amazon sent it", r.file, row.Line, row.Columns[i], textfile.Excerpt(cell))
		} else if err != nil {
			r.notify(row.Line, "unreadable_cell", "%s %s %v; it is kept as written under other", row.Columns[i], textfile.Excerpt(cell), err)
			err = nil
		}
		if !stored {
			it.Other.Columns, it.Other.Cells = append(it.Other.Columns, row.Columns[i]), append(it.Other.Cells, written)
		}
	}
	if it.OrderID == "" || it.OrderDate+it.ASIN+it.ProductName == "" {
		r.notify(row.Line, "not_an_item", "left out %s, which names no order or no product", textfile.Excerpt(strings.Join(row.Cells, ",")))
		return it, false, nil
	}
	r.voidIfCancelled(&it, row.Line)
	return it, true, nil
}

// voidIfCancelled keeps a total that was never charged out of every sum.
func (r *itemReader) voidIfCancelled(it *item, line int) {
	status := fold(it.OrderStatus)
	if status != "cancelled" && status != "canceled" || strings.Trim(it.TotalOwed, "-0.") == "" {
		return
	}
	r.notify(line, "cancelled_order", "order %s (%s) was cancelled, so its total of %s is left out of sums; it is kept under other",
		it.OrderID, textfile.Excerpt(it.ProductName), it.TotalOwed)
	it.Other.Columns, it.Other.Cells = append(it.Other.Columns, "Cancelled total"), append(it.Other.Cells, it.TotalOwed)
	it.TotalOwed = ""
}

// store reports whether the item now holds all that the cell says.
func (r *itemReader) store(it *item, column, cell string) (stored bool, err error) {
	if (column == "quantity" || column == "originalquantity") && it.Quantity == nil {
		it.Quantity, err = parseQuantity(cell)
		return err == nil, err
	}
	target, parse := r.field(it, column)
	switch {
	case target == nil || *target != "":
		return false, nil
	case parse == nil:
		*target = cell
		return true, nil
	}
	// An item sent in several parcels has their dates joined by "and".
	several := false
	if column == "shipdate" {
		cell, _, several = strings.Cut(cell, " and ")
	}
	*target, err = parse(cell)
	return err == nil && !several, err
}

func parseQuantity(cell string) (*int, error) {
	amount, _ := parsePrice(cell) // Atoi refuses what this does
	whole, fraction, _ := strings.Cut(amount, ".")
	n, err := strconv.Atoi(whole)
	if err != nil || strings.Trim(fraction, "0") != "" {
		return nil, errors.New("is not a whole number")
	}
	return &n, nil
}

// parseDate takes a time without a zone as UTC, which is what Amazon exports.
func (r *itemReader) parseDate(cell string) (string, error) {
	date, err := r.order.Parse(cell)
	if err != nil {
		return "", err
	}
	return date.String(), nil
}

// parsePrice takes 1,234 for whole, as Amazon writes it. 1.234 is a thousand only if a spreadsheet wrote it.
func parsePrice(cell string) (string, error) {
	mark := figures.UnknownMark
	if strings.Contains(cell, ",") {
		mark = figures.Point
	}
	amount, err := mark.Parse(cell)
	return amount.Value, err
}
