//! Checks that several inputs put the same columns into their keys and values.

use crate::failure::{Failure, Result};
use crate::humanize::name_list;
use crate::input::format::ColumnNames;
use crate::input::options::{InputOptions, same_name};

/// Compares a later input with `first`, whose name is `first_input`. A column that has moved is an
/// error. One that is only named otherwise is a warning, since it may mean the same.
pub fn compare(
    first: &ColumnNames,
    later: &ColumnNames,
    first_input: &str,
    options: &InputOptions,
) -> Result<Option<Failure>> {
    let keys_differ = !same_name(&first.key, &later.key);
    let is_comparable = !first.value.is_empty() && !later.value.is_empty();
    let values_differ = is_comparable
        && (first.value.len() != later.value.len()
            || first.value.iter().zip(&later.value).any(|(a, b)| !same_name(a, b)));
    // A column that was chosen by its number is meant whatever its name.
    let (what, expected, got) = if keys_differ && options.key.is_none() {
        ("key", std::slice::from_ref(&first.key), std::slice::from_ref(&later.key))
    } else if values_differ && options.value.is_none() {
        ("value", &first.value[..], &later.value[..])
    } else {
        return Ok(None);
    };
    let [expected, got] = [expected, got].map(|names| name_list(names.iter().map(String::as_str)));
    let failure =
        Failure::new(format_args!("the {what} is {got} here, but {expected} in {first_input}"))
            .help("choose the columns with --key and --value, or put them in one order");
    if has_moved(first, later) { Err(failure) } else { Ok(Some(failure)) }
}

fn has_moved(first: &ColumnNames, later: &ColumnNames) -> bool {
    let folded = |names: &ColumnNames| -> Vec<String> {
        [&names.key]
            .into_iter()
            .chain(&names.value)
            .map(|name| name.trim().to_lowercase())
            .collect()
    };
    let (first, later) = (folded(first), folded(later));
    let known: std::collections::HashSet<&String> = first.iter().collect();
    later.iter().enumerate().any(|(at, name)| first.get(at) != Some(name) && known.contains(name))
}
