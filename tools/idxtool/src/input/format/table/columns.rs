//! A table's header, and which of its columns hold the key and the value.

use super::Detected;
use super::cells::Cells;
use super::header::{self, Evidence};
use super::sample::TableSample;
use crate::failure::{Failure, Result};
use crate::humanize::{counted, name_list, quoted};
use crate::input::format::lines::Lines;
use crate::input::format::row::{ColumnNames, end_is_key};
use crate::input::options::{Column, InputOptions, KeyKind, same_name};
use crate::input::warnings::Warnings;
use crate::key_text::{KeyBuffer, digest_type, parse_key};
use crate::range_text::{RangeBuffer, parse_range};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueColumn {
    None,
    One(usize),
    /// Every column but the key's and the end's.
    Rest,
}

pub struct Columns {
    pub key: usize,
    /// The column of a range's last key.
    pub end: Option<usize>,
    pub value: ValueColumn,
    /// The number of cells in the first row.
    pub width: usize,
    /// `width`, less the empty columns that a spreadsheet leaves at the right of a header.
    pub used_width: usize,
    pub first_line: u64,
    pub first_cell: String,
    pub header: Option<Vec<String>>,
    below_titles: bool,
}

impl Columns {
    /// Reads up to the first row of data. `None` if the table has no rows at all.
    pub fn read(
        lines: &mut Lines,
        detected: &Detected,
        options: &InputOptions,
        warnings: &Warnings,
    ) -> Result<Option<Self>> {
        let has_header = header::has_header(detected.dialect.quoting, options);
        let table = TableSample::new(&detected.sample, detected.dialect);
        let titles = if has_header { header::find(&table, options, warnings)? } else { 0 };
        let header_line = if titles > 0 { table.rows[titles].line } else { 0 };

        let mut cells = Cells::new(detected.dialect);
        let mut below_titles = false;
        loop {
            if !cells.advance(lines)? {
                return Ok(None);
            }
            if lines.number() >= header_line {
                break;
            }
            below_titles = true;
        }
        let row = cells.texts(lines.text());
        let (width, first_line) = (row.len(), lines.number());
        let mut columns = Self {
            key: 0,
            end: None,
            value: ValueColumn::None,
            width,
            used_width: width,
            first_line,
            first_cell: row[0].clone(),
            header: has_header.then_some(row),
            below_titles,
        };
        if has_header {
            let named = (1..width).find(|&column| cells.blank_from(column, lines.text()));
            columns.used_width =
                named.unwrap_or(width).max(table.used_width(first_line)).min(width);
            lines.forget_blank_lines();
        } else {
            lines.step_back();
        }
        columns.choose(options).map_err(|failure| failure.at_line(first_line))?;
        if !has_header && options.header.is_none() {
            warnings.extend(columns.lint_first_row(&table, options));
        } else if options.header.is_none() && options.column_names().next().is_none() {
            warnings.extend(columns.lint_header(&table, titles, options, detected.guessed)?);
        }
        Ok(Some(columns))
    }

    fn choose(&mut self, options: &InputOptions) -> Result<()> {
        if let Some(column) = &options.key {
            self.key = self.find(column, options.ragged)?;
        }
        if let Some(column) = &options.end {
            self.end = Some(self.find(column, options.ragged)?);
        }
        if self.end == Some(self.key) {
            return Err(end_is_key());
        }
        let others = self.used_width.saturating_sub(self.key_columns());
        self.value = match &options.value {
            Some(column) => ValueColumn::One(self.find(column, options.ragged)?),
            None if !options.reads_values() => ValueColumn::None,
            None if options.ragged || others > 1 => ValueColumn::Rest,
            None if others == 1 => ValueColumn::One(self.first_other()),
            None => ValueColumn::None,
        };
        Ok(())
    }

    /// The number of columns that the key takes: two if it is a range with an end of its own.
    #[inline]
    pub fn key_columns(&self) -> usize {
        1 + usize::from(self.end.is_some())
    }

    #[inline]
    pub fn is_key(&self, column: usize) -> bool {
        column == self.key || Some(column) == self.end
    }

    /// The first column that is not the key's.
    #[inline]
    pub fn first_other(&self) -> usize {
        (0..2).take_while(|&column| self.is_key(column)).count()
    }

    fn find(&self, column: &Column, ragged: bool) -> Result<usize> {
        match (column, &self.header) {
            (&Column::Index(index), _) if index < self.width || ragged => Ok(index),
            // A name such as a year reads as a number.
            (Column::Index(index), Some(header)) if header.contains(&(index + 1).to_string()) => {
                find_name(header, &(index + 1).to_string())
            }
            (Column::Index(index), _) => {
                let (number, width) = (index + 1, counted(self.width as u64, "column"));
                let problem = format!("there is no column {number}: this row has {width}");
                Err(self
                    .help_if_not_a_row(Failure::new(problem))
                    .help("if columns are separated by something else, pass --delimiter"))
            }
            (Column::Name(name), Some(header)) => find_name(header, name),
            (Column::Name(name), None) => {
                Err(Failure::new(format_args!("column {name:?} cannot be found without a header"))
                    .help("give its number, or drop --no-header"))
            }
        }
    }

    /// Adds advice for a first row that looks like a comment or a title.
    pub fn help_if_not_a_row(&self, failure: Failure) -> Failure {
        if self.first_cell.starts_with('#') {
            return failure.help("skip comments with --comment '#'");
        }
        let line = self.first_line;
        failure
            .help_if(self.width == 1, format_args!("if line {line} is a title, pass --skip {line}"))
    }

    /// Without a header, nothing tells a spreadsheet's titles and empty columns from data.
    fn lint_first_row(&self, table: &TableSample, options: &InputOptions) -> Option<Failure> {
        let (line, by_default) =
            (self.first_line, self.value == ValueColumn::Rest && self.key == 0);
        let warning = if options.text.skip.is_none() && table.opens_with_title() {
            Failure::new("this row looks like a title, and is kept as data")
                .help(format_args!("leave it out with --skip {line}"))
        } else if by_default && self.width > 2 && table.used_width(line) == 2 {
            Failure::new("the rows end in empty columns, which are kept in the values")
                .help("leave them out with --value 2")
        } else {
            return None;
        };
        Some(warning.at_line(line))
    }

    /// Checks a header that was only assumed, row `index` of `table`. It is refused where the
    /// signs are plain and the rest was guessed too.
    fn lint_header(
        &self,
        table: &TableSample,
        index: usize,
        options: &InputOptions,
        guessed: bool,
    ) -> Result<Option<Failure>> {
        let Some(header) = &self.header else { return Ok(None) };
        let is_number = |cell: &&String| {
            cell.trim().parse::<f64>().is_ok() && cell.contains(|c: char| c.is_ascii_digit())
        };
        let typed_key = header.get(self.key).filter(|cell| is_typed_key(cell, options));
        let number = header.iter().find(is_number);
        let alike = match table.rows.get(index).map(|_| header::evidence(table, index)) {
            Some(Evidence::Data(column)) => header.get(column),
            _ => None,
        };
        let problem = match typed_key.or(number).or(alike) {
            Some(cell) => {
                format!("the header holds {}, which looks like data", quoted(cell.as_bytes()))
            }
            None if options.ragged && self.width == 1 && table.splits_any_row() => {
                "this row is taken for the header, though it names only one column".into()
            }
            None => return Ok(None),
        };
        let warning = Failure::new(problem).at_line(self.first_line);
        if self.below_titles {
            let titles = self.first_line - 1;
            return Err(warning
                .help(format_args!(
                    "pass --no-header --skip {titles} if the lines above are titles"
                ))
                .help("pass --header if the first line names the columns"));
        }
        let warning = warning
            .help("pass --no-header if this row is data, or --header if it names the columns")
            .help_if(guessed, "if each whole line is a key, pass --format lines");
        if typed_key.is_some() || guessed && number.is_some() {
            Err(warning)
        } else {
            Ok(Some(warning))
        }
    }

    pub fn names(&self) -> Option<ColumnNames> {
        let header = self.header.as_ref()?;
        let is_value = |column: &usize| match self.value {
            ValueColumn::None => false,
            ValueColumn::One(value) => *column == value,
            ValueColumn::Rest => !self.is_key(*column),
        };
        let value = (0..self.used_width).filter(is_value).map(|column| header[column].clone());
        Some(ColumnNames { key: header.get(self.key)?.clone(), value: value.collect() })
    }

    pub fn describe(&self) -> String {
        let name = |column: usize| match self.header.as_ref().and_then(|names| names.get(column)) {
            Some(name) => quoted(name.trim().as_bytes()),
            None => format!("column {}", column + 1),
        };
        let header = match self.header {
            Some(_) if self.below_titles => format!("header on line {}", self.first_line),
            Some(_) => "header".into(),
            None => "no header".into(),
        };
        let value = match self.value {
            ValueColumn::None => String::new(),
            ValueColumn::One(column) => format!(", value {}", name(column)),
            ValueColumn::Rest => ", value the rest of the row".into(),
        };
        let end = self.end.map(|end| format!(", end {}", name(end))).unwrap_or_default();
        format!("{header}, key {}{end}{value}", name(self.key))
    }
}

fn is_typed_key(cell: &str, options: &InputOptions) -> bool {
    let kind = options.key_type.unwrap_or(KeyKind::Bytes);
    let key_type = kind.key_type().map_or_else(|| digest_type(cell.as_bytes()), Ok);
    let parses = |key_type| match options.ranges {
        true => parse_range(key_type, cell.as_bytes(), &mut RangeBuffer::default()).is_ok(),
        false => parse_key(key_type, cell.as_bytes(), &mut KeyBuffer::default()).is_ok(),
    };
    !options.has_string_keys() && key_type.is_ok_and(parses)
}

pub fn find_name(header: &[String], name: &str) -> Result<usize> {
    let matching = |matches: fn(&str, &str) -> bool| -> Vec<usize> {
        (0..header.len()).filter(|&column| matches(&header[column], name)).collect()
    };
    match (&matching(|a, b| a == b)[..], &matching(same_name)[..]) {
        (&[column], _) | (_, &[column]) => Ok(column),
        (_, [first, second, ..]) => {
            let (first, second) = (first + 1, second + 1);
            Err(Failure::new(format_args!("columns {first} and {second} are both named {name:?}"))
                .help("give the column's number"))
        }
        (_, []) => Err(Failure::new(format_args!("the header has no column {name:?}"))
            .help_if(header[0].starts_with('"'), "if cells stand in quotes, pass --format csv")
            .help(format_args!("it has {}", name_list(header.iter().map(String::as_str))))),
    }
}
