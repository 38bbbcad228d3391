package config

import (
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"ncgw/internal/sheet"
)

const (
	maxInventorySize = 32 << 20
	maxInventoryRows = 250_000
)

// inventory is a CSV file with a device in each row.
type inventory struct {
	at      position
	file    string
	ignored []string         // headers
	renamed map[string]value // headers, by the key that they stand for
}

// setInventory takes a path, or keys.
func (d *decoder) setInventory(v value) error {
	if v.kind == nullKind {
		return nil
	}
	d.inventory = &inventory{at: v.position, renamed: map[string]value{}}
	setFile := set(&d.inventory.file, d.parsePath)
	if v.kind == scalarKind {
		return setFile(v)
	}
	err := fields{
		"file":           setFile,
		"ignore-columns": listOf(&d.inventory.ignored, parseText),
		"columns":        d.inventory.setRenamed,
	}.decode(v)
	if err != nil {
		return err
	}
	return v.requireAll("file")
}

func (i *inventory) setRenamed(v value) error {
	if v.survey != nil {
		return v.answer(mappingKind)
	}
	keys := fields{}
	for _, key := range columnKeys() {
		keys[key.path] = func(header value) error {
			i.renamed[key.path] = header
			return set(new(string), parseText)(header)
		}
	}
	return keys.decode(v)
}

func (d *decoder) readInventory() error {
	table, err := sheet.Open(d.inventory.file, maxInventorySize, d.inventory.isHeader)
	if err != nil {
		return d.inventory.explain(err)
	}
	columns, err := d.inventory.columnsOf(table.Header)
	if err != nil {
		return err
	}
	var failures errorList
	rows := 0
	for row, err := range table.Rows() {
		if err != nil {
			failures.add(d.inventory.explain(err))
			break
		}
		if isComment(row, columns) {
			continue
		}
		if rows++; rows > maxInventoryRows {
			return d.inventory.place(row).errorf("an inventory has at most %d devices", maxInventoryRows)
		}
		if failures.add(d.addRow(row, columns, table.IsWindows1252)); failures.isFull() {
			break
		}
	}
	return failures.err()
}

// isComment goes by a column in which no value starts with #, so that "#1" among the notes drops no device.
func isComment(row sheet.Row, columns []column) bool {
	return strings.HasPrefix(row.Cells[0], "#") && (len(row.Cells) == 1 || columns[0].path != "")
}

func (d *decoder) addRow(row sheet.Row, columns []column, isGuessed bool) error {
	at := d.inventory.place(row)
	var cells []value
	for i, text := range row.Cells {
		if text == "" || i < len(columns) && columns[i].isIgnored {
			continue
		}
		here := at
		if here.column = sheet.ColumnName(i); i >= len(columns) || columns[i].path == "" {
			return here.errorf("has a value, but no header; name the column, or look for a separator in a value that lacks quotes")
		}
		here.key = columns[i].path
		cell, err := columns[i].parse(text, here)
		if err != nil {
			return err
		}
		if isGuessed && utf8.RuneCountInString(text) != len(text) {
			d.warn(here, "the file is not Unicode, so this was read as Windows-1252; to be sure of it, save the file as CSV UTF-8")
		}
		cells = append(cells, cell)
	}
	return d.addDevice(nest(cells, at))
}

// nest makes a device of cells. The column sync.signal goes over the column sync.
func nest(cells []value, row position) value {
	slices.SortStableFunc(cells, func(a, b value) int { return strings.Count(a.key, ".") - strings.Count(b.key, ".") })
	device := value{row, &node{kind: mappingKind}}
	for _, cell := range cells {
		if !strings.Contains(cell.key, ".") {
			device.children = append(device.children, cell.as(cell.key))
			continue
		}
		steps := strings.Split(cell.key, ".")
		for i, step := range slices.Backward(steps) {
			cell = cell.under(step)
			cell.position = row.within(strings.Join(steps[:i], "."), 0)
		}
		device = overlay(device, cell)
	}
	return device
}

func (i *inventory) place(row sheet.Row) position {
	return position{file: i.file, line: row.Line, row: row.Number}
}

func (i *inventory) explain(err error) error {
	if fault, ok := errors.AsType[*sheet.Error](err); ok {
		return position{file: i.file, line: fault.Line, row: fault.Row, column: fault.Column}.errorf("%s", fault.Reason)
	}
	if errors.Is(err, sheet.ErrNoHeader) {
		return position{file: i.file, line: 1}.errorf("found no header row; it needs the columns name and address, " +
			"or inventory.columns must say which those are, as in {name: Hostname, address: IP}")
	}
	return i.at.errorf("%w", err)
}
