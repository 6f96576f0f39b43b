//! Where a table's header stands, and whether a row looks like one.
//!
//! Taking data for a header or a title loses a record. So the rows below are asked for evidence,
//! and without any a flag is followed to the letter and a guess is reported.

use super::sample::{SampleRow, TableSample};
use crate::failure::{Failure, Result};
use crate::input::format::shape::{Shape, is_same_series};
use crate::input::options::InputOptions;
use crate::input::warnings::Warnings;

/// How far down a header is looked for.
const MAX_TITLE_ROWS: usize = 20;

pub fn has_header(is_csv: bool, options: &InputOptions) -> bool {
    options.header.unwrap_or(is_csv || options.column_names().next().is_some())
}

/// What the rows below a row say of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    /// It has words above a column of numbers, dates or the like.
    Header,
    /// Its cell in this column is like those below.
    Data(usize),
    None,
}

/// The evidence on row `index` of `table`.
pub fn evidence(table: &TableSample, index: usize) -> Evidence {
    /// Enough to judge by, however wide the table.
    const COLUMNS: usize = 64;
    let row = &table.rows[index];
    let (mut weak, mut is_header) = (None, false);
    for (column, cell) in row.cells.iter().enumerate().take(COLUMNS) {
        // Files joined with `cat` repeat their header.
        let others = table.rows[index + 1..].iter().filter(|other| other.cells != row.cells);
        let below: Vec<(&str, Shape)> = (others.filter_map(|other| other.cells.get(column)))
            .map(|cell| (cell.as_str(), Shape::of(cell)))
            .filter(|&(_, shape)| shape != Shape::Empty)
            .collect();
        let count =
            |is: &dyn Fn(&str, Shape) -> bool| below.iter().filter(|(c, s)| is(c, *s)).count();
        let most = |is: &dyn Fn(&str, Shape) -> bool| 2 * count(is) > below.len();
        let shape = Shape::of(cell);
        if shape.is_data() && most(&|_, other| other == shape) {
            return Evidence::Data(column);
        } else if shape != Shape::Empty && !shape.is_data() && most(&|_, other| other.is_data()) {
            is_header = true;
        } else if count(&|other, _| other == cell) > 0
            || shape == Shape::Dotted && most(&|_, other| other == shape)
            || most(&|other, _| is_same_series(cell, other))
        {
            weak.get_or_insert(column);
        }
    }
    if is_header { Evidence::Header } else { weak.map_or(Evidence::None, Evidence::Data) }
}

/// The row that holds all of `names`.
fn named_row(table: &TableSample, names: &[&str]) -> Option<usize> {
    let top = table.rows.iter().take(MAX_TITLE_ROWS).enumerate();
    let mut named = top.filter(|(_, row)| names.iter().all(|name| row.holds(name)));
    // A title may happen to be a column's name.
    let wide = named.clone().find(|(_, row)| row.used_width() > 1 && table.splits_most_rows());
    wide.or(named.next()).map(|(index, _)| index)
}

/// The first full row, where the rows above it may be titles.
struct Candidate {
    index: usize,
    /// Whether a blank line stands above it.
    is_set_apart: bool,
    evidence: Evidence,
}

fn below_titles(table: &TableSample) -> Option<Candidate> {
    let width = table.usual_width().0.min(table.used_width(0));
    let is_full = |row: &SampleRow| {
        row.used_width() >= width && row.cells.iter().take(width).skip(1).all(|c| !c.is_empty())
    };
    let index = table.rows.iter().take(MAX_TITLE_ROWS).position(is_full).filter(|&at| at > 0)?;
    let above = &table.rows[..index];
    let is_set_apart = table.rows[index].line > above[index - 1].line + 1;
    (is_set_apart || above.iter().all(|row| row.used_width() <= 1)).then(|| Candidate {
        index,
        is_set_apart,
        evidence: evidence(table, index),
    })
}

/// Whether the guessed delimiter of `table` is only punctuation in the cells of one column, whose
/// header it does not split.
pub fn is_one_column(table: &TableSample, options: &InputOptions, warnings: &Warnings) -> bool {
    if table.splits_first_row() || options.ragged || !has_header(true, options) {
        return false;
    }
    let names: Vec<&str> = options.column_names().collect();
    if !names.is_empty() {
        return named_row(table, &names) == Some(0);
    }
    if table.cuts_urls() || options.header.is_none() {
        return table.cuts_urls();
    }
    match below_titles(table).map(|candidate| (candidate.evidence, candidate.is_set_apart)) {
        Some((Evidence::Header, _) | (Evidence::None, true)) => false,
        // A writer of CSV would have put quotes around commas.
        Some((Evidence::None, false)) if b",\t".contains(&table.delimiter) => false,
        Some((Evidence::None, false)) => {
            warnings.push(may_be_title(table.rows[0].line));
            true
        }
        Some((Evidence::Data(_), _)) | None => true,
    }
}

fn may_be_title(line: u64) -> Failure {
    Failure::new("this row is taken for the header, though it names only one column")
        .at_line(line)
        .help(format_args!("if it is a title, pass --skip {line}"))
}

/// The index of the header among the rows of `table`. Those above it are titles.
pub fn find(table: &TableSample, options: &InputOptions, warnings: &Warnings) -> Result<usize> {
    let names: Vec<&str> = options.column_names().collect();
    if options.text.skip.is_some() {
        return Ok(0);
    } else if !names.is_empty() {
        return Ok(named_row(table, &names).unwrap_or(0));
    }
    let Some(Candidate { index, is_set_apart, evidence }) = below_titles(table) else {
        return Ok(0);
    };
    let (first, header) = (&table.rows[0], &table.rows[index]);
    let is_certain = evidence == Evidence::Header || is_set_apart && evidence == Evidence::None;
    // The first row can be the header that was asked for, or a short row that was allowed.
    let could_be_row =
        first.cells.len() >= header.cells.len() || matches!(evidence, Evidence::Data(_));
    if !is_certain && (options.ragged || options.header == Some(true) && could_be_row) {
        return Ok(0);
    }
    let help = format!(
        "pass --skip {} if it is a title, or --skip {} if it is the header",
        header.line - 1,
        first.line - 1
    );
    if !is_set_apart && first.cells.len() == 2 && header.used_width() == 2 {
        let problem = "this row may be a title, or a header with an unnamed column";
        return Err(Failure::new(problem).at_line(first.line).help(help));
    }
    if !is_certain || options.ragged {
        let problem =
            format!("this row is left out as a title, and line {} is the header", header.line);
        warnings.push(Failure::new(problem).at_line(first.line).help(help));
    }
    Ok(index)
}
