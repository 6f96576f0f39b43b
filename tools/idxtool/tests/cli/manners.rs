//! What is expected of any Unix tool.

use std::io::Write;

use crate::sandbox::{Outcome, Sandbox};

const COMMANDS: [&str; 11] = [
    "build",
    "get",
    "dump",
    "inspect",
    "verify",
    "merge",
    "update",
    "compact",
    "rollback",
    "completions",
    "man",
];

#[test]
fn every_command_has_help_with_examples_and_a_place_in_the_manual() {
    let sandbox = Sandbox::new();
    let manual = sandbox.run("man").succeeds();
    for command in COMMANDS {
        let help = sandbox.run(&format!("{command} --help")).succeeds();
        assert!(help.contains(&format!("Examples:\n  idxtool {command}")), "{help}");
        assert!(manual.contains(&format!("IDXTOOL {}", command.to_uppercase())));
    }
    assert!(manual.contains(r"\-\-fingerprint"));
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            Sandbox::new().run(&format!("completions {shell}")).succeeds().contains("key-type")
        );
    }
}

#[test]
fn bad_usage_exits_2() {
    let sandbox = Sandbox::with_index("", "a\n");
    let cases = [
        ("build", "--output"),
        ("build -o b.opi --key 0", "numbered from 1"),
        ("build -o b.opi --memory 256", "1M"),
        ("build -o b.opi --count 5", "--uniform"),
        ("build -o b.opi --encoding klingon", "windows-1252"),
        ("build -o b.opi - -", "only once"),
        ("build -o no/b.opi", "no such directory"),
        ("get a.opi", "KEY"),
        ("get a.opi a --keys -", "--keys"),
    ];
    for (arguments, phrase) in cases {
        sandbox.run(arguments).says(2, &[phrase]);
    }
}

#[test]
fn closed_pipe_ends_the_output_quietly() {
    let sandbox = Sandbox::with_index("", "a\t1\n");
    for arguments in ["dump a.opi", "get a.opi a", "inspect a.opi", "verify a.opi", "man"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let outcome = Outcome::of(sandbox.command(arguments).stdout(writer), b"");
        assert_eq!((outcome.status, &*outcome.stderr), (Some(0), ""), "{arguments}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn failed_write_to_standard_output_is_an_error() {
    let sandbox = Sandbox::with_index("", "a\t1\n");
    let full = std::fs::File::create("/dev/full").unwrap();
    Outcome::of(sandbox.command("dump a.opi").stdout(full), b"").says(2, &["standard output"]);
}

#[test]
fn colour_needs_a_terminal_or_a_demand_and_yields_to_no_color() {
    let sandbox = Sandbox::new();
    let is_coloured = |variables: &[&str]| {
        let mut command = sandbox.command("verify missing");
        Outcome::of(command.envs(variables.iter().map(|name| (name, "1"))), b"")
            .stderr
            .contains('\x1b')
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&["CLICOLOR_FORCE"]));
    assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

#[test]
fn control_characters_in_messages_are_escaped() {
    let sandbox = Sandbox::with_index("--meta a=\x07", "a\n");
    sandbox.pipe("build -o b.opi", "\x1b[2J\n\x1b[2J\n").says(2, &[r#""\u{1b}[2J""#]);
    sandbox.run("verify a\nb").says(2, &[r"a\nb"]);
    assert!(sandbox.run("inspect a.opi").succeeds().contains(r"a=\u{7}"));
}

#[cfg(target_os = "linux")]
#[test]
fn killed_command_leaves_the_old_index_and_nothing_else() {
    let sandbox = Sandbox::with_index("", "a\n");
    let old = sandbox.read("a.opi");
    // More than the budget and the pipe hold, so that scratch files exist at the kill.
    let keys: String = (0..100_000).map(|i| format!("{i:040}\n")).collect();
    for arguments in ["build", "merge a.opi --remove -"] {
        let mut child =
            sandbox.command(&format!("{arguments} --memory 1M -o a.opi")).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(keys.as_bytes()).unwrap();
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().code(), None);
        assert_eq!(sandbox.names(), ["a.opi"]);
        assert!(sandbox.read("a.opi") == old);
    }
}

#[test]
fn color_flag_overrules_the_environment_in_messages_and_help() {
    let sandbox = Sandbox::new();
    let run = |arguments, variable| Outcome::of(sandbox.command(arguments).env(variable, "1"), b"");
    assert!(run("verify missing --color always", "NO_COLOR").stderr.contains('\x1b'));
    assert!(!run("--color=never verify missing", "CLICOLOR_FORCE").stderr.contains('\x1b'));
    assert!(run("build --color always -h", "NO_COLOR").stdout.contains(&0x1b));
}

#[test]
fn short_help_leaves_out_the_rarer_flags() {
    let help = |flag| Sandbox::new().run(&format!("build {flag}")).succeeds();
    let (short, long) = (help("-h"), help("--help"));
    assert!(short.contains("--key-type") && !short.contains("--temp-dir"));
    assert!(long.contains("--temp-dir") && long.lines().count() > 2 * short.lines().count());
}
