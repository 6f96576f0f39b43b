//! The progress bar. It is drawn only if standard error is a terminal.

use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressState, ProgressStyle};
use oneprobe::{Phase, Progress};

use crate::failure::Result;
use crate::input::{Origin, Source};
use crate::report;

#[derive(Clone)]
pub struct ProgressMeter(ProgressBar);

enum Unit {
    Bytes,
    Records,
}

impl ProgressMeter {
    pub fn new(visible: bool) -> Self {
        let bar = if visible { ProgressBar::no_length() } else { ProgressBar::hidden() };
        Self(bar.with_finish(ProgressFinish::AndClear))
    }

    /// Stays hidden if one of `inputs` is the terminal, and says instead that it is being read.
    pub fn for_inputs(inputs: &[Origin], quiet: bool) -> Self {
        let is_interactive = inputs.iter().any(Origin::is_terminal);
        if is_interactive && !quiet {
            report::summary(
                "reading",
                "standard input: end it with Ctrl-D, or name a file to read",
            );
        }
        Self::new(!quiet && !is_interactive)
    }

    /// Starts a stage that counts what is read through [`Self::open`].
    pub fn start_reading(&self, stage: &'static str, total_bytes: Option<u64>) {
        self.start(stage, Unit::Bytes, total_bytes);
    }

    pub fn open(&self, origin: &Origin) -> Result<Source> {
        let bar = self.0.clone();
        Source::open(origin, move |len| bar.inc(len))
    }

    /// Starts a stage of `total_bytes`, and returns a hook that is told how many are done.
    pub fn byte_hook(
        &self,
        stage: &'static str,
        total_bytes: u64,
    ) -> impl Fn(u64) -> ControlFlow<()> {
        self.start(stage, Unit::Bytes, Some(total_bytes));
        |done| {
            self.0.set_position(done);
            ControlFlow::Continue(())
        }
    }

    /// A hook for the library. It shows the reading of records only if `with_reading`, since
    /// bytes are the better measure of text.
    pub fn hook(&self, with_reading: bool) -> impl Fn(Progress) -> ControlFlow<()> + use<> {
        let meter = self.clone();
        move |progress| {
            let is_reading = progress.phase == Phase::Reading;
            let stage = if is_reading { "merging" } else { "writing" };
            if with_reading || !is_reading {
                // A stage starts again if the keys need another seed.
                if meter.0.prefix() != stage || progress.done < meter.0.position() {
                    meter.start(stage, Unit::Records, progress.total);
                }
                meter.0.set_position(progress.done);
            }
            ControlFlow::Continue(())
        }
    }

    fn start(&self, stage: &'static str, unit: Unit, total: Option<u64>) {
        let (amount, rate) = match unit {
            Unit::Bytes => ("{binary_bytes}", "{binary_bytes_per_sec}"),
            Unit::Records => ("{human_pos} records", "{records_per_sec}"),
        };
        let template = match total {
            Some(_) => format!("{{prefix}} [{{wide_bar}}] {{percent:>3}}% {rate}, {{eta}} left"),
            None => format!("{{prefix}} {amount}, {rate}, {{elapsed}}"),
        };
        let style = ProgressStyle::with_template(&template).expect("the template is well formed");
        let rate = |state: &ProgressState, text: &mut dyn std::fmt::Write| {
            let _ = write!(text, "{} records/s", HumanCount(state.per_sec() as u64));
        };
        self.0.set_style(style.progress_chars("=> ").with_key("records_per_sec", rate));
        self.0.set_prefix(stage);
        match total {
            Some(total) => self.0.set_length(total),
            None => self.0.unset_length(),
        }
        self.0.reset();
        if !self.0.is_hidden() {
            self.0.enable_steady_tick(Duration::from_millis(200));
        }
    }

    /// Runs `work`, then takes the bar off the screen so that a message can follow.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        let result = work();
        self.0.finish_and_clear();
        result
    }
}
