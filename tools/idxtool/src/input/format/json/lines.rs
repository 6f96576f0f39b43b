//! The `jsonl` format: one JSON object a line.

use super::object::Object;
use super::selection::{Selection, Unquoter};
use crate::failure::{Failure, Position, Result};
use crate::input::format::lines::Lines;
use crate::input::format::row::{ColumnNames, Row, RowReader, Value};
use crate::input::options::InputOptions;
use crate::input::warnings::Warnings;

pub struct JsonLines {
    lines: Lines,
    selection: Selection,
    unquoter: Unquoter,
    /// The first line, and where to report it if no other follows and it may be a map.
    possible_map: Option<(u64, Warnings)>,
    objects: u64,
}

impl JsonLines {
    /// `None` if there are no lines. `guessed` says that neither a flag nor the name chose this format.
    pub fn open(
        mut lines: Lines,
        guessed: bool,
        options: &InputOptions,
        warnings: &Warnings,
    ) -> Result<Option<Self>> {
        if !lines.advance()? {
            return Ok(None);
        }
        let at_line = |failure: Failure| failure.at_line(lines.number());
        let first = parse(lines.text()).map_err(at_line)?;
        let may_be_map = guessed && options.key.is_none() && first.find("key").is_err();
        let selection = Selection::new(&first, options, warnings)
            .map_err(|failure| at_line(failure).help_if(may_be_map, MAP_HELP))?;
        let possible_map = may_be_map.then(|| (lines.number(), warnings.clone()));
        lines.step_back();
        Ok(Some(Self {
            lines,
            selection,
            unquoter: Unquoter::new(options),
            possible_map,
            objects: 0,
        }))
    }

    pub fn describe(&self) -> String {
        self.selection.describe("line")
    }

    fn row(&mut self) -> Result<Row<'_>> {
        let (line, number) = (self.lines.text(), self.lines.number());
        let is_whole_object = self.selection.is_whole_object();
        let json = self.selection.select(&parse(line)?, "", Position::Line(number))?;
        let may_be_map = self.objects == 1 && self.possible_map.is_some();
        let unquoted = self.unquoter.unquote(json, number, self.lines.offset());
        let row = unquoted.map_err(|failure| failure.help_if(may_be_map, MAP_HELP))?;
        // `parse` has checked the line, and making a `str` of it would do so again.
        Ok(if is_whole_object { Row { value: Value::Present(line), ..row } } else { row })
    }
}

const MAP_HELP: &str = "if the object maps keys to values, pass --format json";

impl RowReader for JsonLines {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        if !self.lines.advance()? {
            if let Some((line, warnings)) = self.possible_map.take().filter(|_| self.objects == 1) {
                let warning = Failure::new("the input is one object, which is kept as one record");
                warnings
                    .push(warning.at_line(line).help(MAP_HELP).help("if not, pass --format jsonl"));
            }
            return Ok(None);
        }
        self.objects += 1;
        let line = self.lines.number();
        self.row().map(Some).map_err(|failure| failure.at_line(line))
    }

    fn lines(&self) -> Option<&Lines> {
        Some(&self.lines)
    }

    fn column_names(&self) -> Option<ColumnNames> {
        Some(self.selection.column_names())
    }
}

fn parse(line: &[u8]) -> Result<Object<'_>> {
    serde_json::from_slice(line).map_err(|error| {
        let cause = error.to_string().replace(" at line 1 column", " at column");
        let failure = Failure::new(format_args!("this line is not one JSON object: {cause}"));
        match line.trim_ascii() {
            [b'[', ..] | b"{" => failure.help("read one array or map with --format json"),
            [b'{', ..] if error.is_data() => failure.help(MAP_HELP),
            [b'/', b'/', ..] => failure.help("skip comments with --comment //"),
            [b'#', ..] => failure.help("skip comments with --comment '#'"),
            _ => failure.help("if the file is not JSON Lines, name its format with --format"),
        }
    })
}
