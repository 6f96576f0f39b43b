//! Any bytes through `idxtool`'s parsers of lines, TSV, CSV, JSON and binary keys. The first six
//! choose the flags.
#![no_main]

const FORMATS: [&str; 6] = ["lines", "tsv", "csv", "jsonl", "binary", "json"];
const KEY_TYPES: [&str; 11] =
    ["u8", "u16", "u32", "u64", "u128", "hex", "uuid", "ip", "ipv4", "i32", "i64"];
const VALUE_TYPES: [&str; 11] =
    ["bytes", "uint", "none", "position", "offset", "line", "text", "int", "f32", "f64", "vector"];
const ENCODINGS: [&str; 6] = ["raw", "utf-8", "utf-16le", "utf-16be", "latin1", "shift_jis"];
const COLUMNS: [&str; 6] = ["--key=2", "--key=k", "--key=1", "--value=1", "--value=3", "--value=v"];
const SWITCHES: [&str; 8] = [
    "--header",
    "--no-header",
    "--ragged",
    "--trim",
    "--comment=#",
    "--skip=1",
    "--delimiter=;",
    "--escapes",
];
const RARE_SWITCHES: [&str; 4] = ["--max-columns=2", "--max-columns=1", "--skip-nulls", "--strict"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choices, text)) = bytes.split_first_chunk::<6>() else { return };
    // These decoders are other projects', and a few bytes of theirs can fill the memory.
    if matches!(
        text,
        [b'B', b'Z', b'h', ..]
            | [b'P', b'K', ..]
            | [0xfd, b'7', ..]
            | [0x28, 0xb5, ..]
            | [_, 0x2a, 0x4d, 0x18, ..]
    ) {
        return;
    }
    let [format, key_type, value_type, encoding, columns, switches] = choices;
    let key_type = pick(&KEY_TYPES, key_type);
    let mut flags: Vec<&str> = Vec::new();
    for (flag, choice) in [
        ("--format", pick(&FORMATS, format)),
        ("--key-type", key_type),
        ("--value-type", pick(&VALUE_TYPES, value_type)),
        ("--encoding", pick(&ENCODINGS, encoding)),
    ] {
        flags.extend(choice.into_iter().flat_map(|choice| [flag, choice]));
    }
    flags.extend(pick(&COLUMNS[..3], columns).into_iter().chain(pick(&COLUMNS[3..], columns >> 4)));
    flags.extend(
        (0..).zip(SWITCHES).filter(|(bit, _)| switches >> bit & 1 == 1).map(|(_, flag)| flag),
    );
    flags.extend(pick(&RARE_SWITCHES, format >> 4));

    match idxtool::parse(&flags, text) {
        Ok(records) => {
            let width = |(key, _): &(Vec<u8>, _)| key.len();
            assert!(records.iter().all(|record| width(record) <= oneprobe::MAX_KEY_BYTES));
            let one_width = records.iter().all(|record| width(record) == width(&records[0]));
            assert!(key_type.is_none() || one_width, "typed keys differ in width");
        }
        Err(refusal) => {
            let is_safe = |character: char| character == '\n' || !character.is_control();
            assert!(refusal.chars().all(is_safe), "{refusal:?} could command a terminal");
        }
    }
});

/// The choice `0`, or any past the end, leaves the default.
fn pick<'a>(among: &[&'a str], choice: u8) -> Option<&'a str> {
    among.get(usize::from(choice % 16).checked_sub(1)?).copied()
}
