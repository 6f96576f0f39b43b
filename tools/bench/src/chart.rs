//! The README's chart: size against speed, with a labelled point for each contender.

use std::fmt::{self, Display, Formatter};
use std::ops::Range;

const WIDTH: f64 = 820.0;
const HEIGHT: f64 = 420.0;
const PLOT_X: Range<f64> = 64.0..WIDTH - 16.0;
const PLOT_Y: Range<f64> = 48.0..HEIGHT - 48.0;
const LINE_HEIGHT: f64 = 15.0;
const LETTER_WIDTH: f64 = 7.2;

// There is no background, so each colour has to stand out from both white and near-black.
const INK: &str = "#737c87";
const ACCENT: &str = "#2f7de1";

pub struct Chart {
    pub title: String,
    pub points: Vec<Point>,
}

pub struct Point {
    pub label: &'static str,
    pub ours: bool,
    pub megabytes: f64,
    /// Millions of lookups per second.
    pub rate: f64,
}

/// A linear axis from zero to a round number.
struct Axis {
    step: f64,
    steps: u32,
}

impl Axis {
    fn covering(values: impl Iterator<Item = f64>) -> Self {
        let max = values.fold(1e-6, f64::max) * 1.05;
        let power = 10f64.powf((max / 7.0).log10().floor());
        let step = [1.0, 2.0, 5.0].map(|m| m * power).into_iter().find(|step| max / step <= 7.0);
        let step = step.unwrap_or(10.0 * power);
        Self { step, steps: (max / step).ceil() as u32 }
    }

    fn fraction(&self, value: f64) -> f64 {
        value / (self.step * f64::from(self.steps))
    }

    /// Each tick's value and text.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let decimals = (-self.step.log10().floor()).max(0.0) as usize;
        (0..=self.steps).map(move |tick| {
            let value = self.step * f64::from(tick);
            (value, format!("{value:.decimals$}"))
        })
    }
}

/// The room that a point or a label takes: one line of text, centred on `y`.
struct Extent {
    x: Range<f64>,
    y: f64,
}

impl Extent {
    fn overlaps(&self, other: &Self) -> bool {
        let in_line = (self.y - other.y).abs() < LINE_HEIGHT - 2.0;
        in_line && self.x.start < other.x.end && other.x.start < self.x.end
    }

    /// The free place for a label that is nearest to its point.
    fn of_label(label: &str, (x, y): (f64, f64), taken: &[Self]) -> Self {
        let width = LETTER_WIDTH * label.len() as f64;
        let at = |(left, lines): (f64, i32)| Self {
            x: left..left + width,
            y: y - f64::from(lines) * LINE_HEIGHT / 2.0,
        };
        let lines = (0..24).flat_map(|distance| [distance, -distance]);
        let mut places =
            lines.flat_map(|lines| [(x + 9.0, lines), (x - 9.0 - width, lines)]).map(at);
        let is_free = |place: &Self| {
            let inside = PLOT_X.contains(&place.x.start) && PLOT_X.contains(&place.x.end);
            inside && place.y < PLOT_Y.end - 6.0 && !taken.iter().any(|other| other.overlaps(place))
        };
        places.find(is_free).unwrap_or(at((x + 9.0, 0)))
    }
}

impl Display for Chart {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self { title, points } = self;
        let sizes = Axis::covering(points.iter().map(|point| point.megabytes));
        let rates = Axis::covering(points.iter().map(|point| point.rate));
        let (Range { start: left, end: right }, Range { start: top, end: bottom }) =
            (PLOT_X, PLOT_Y);
        let x_of = |megabytes| left + (right - left) * sizes.fraction(megabytes);
        let y_of = |rate| bottom - (bottom - top) * rates.fraction(rate);

        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" font-family="system-ui, Helvetica, Arial, sans-serif" font-size="13" fill="{INK}">"#
        )?;
        writeln!(f, "<title>{title}</title>")?;
        writeln!(f, r#"<text x="2" y="18" font-size="15" font-weight="600">{title}</text>"#)?;
        for (value, text) in sizes.ticks() {
            let (x, y) = (x_of(value), bottom + 18.0);
            line(f, (x, top), (x, bottom), 0.2)?;
            writeln!(f, r#"<text x="{x:.1}" y="{y}" text-anchor="middle">{text}</text>"#)?;
        }
        for (value, text) in rates.ticks() {
            let (x, y) = (left - 8.0, y_of(value));
            line(f, (left, y), (right, y), 0.2)?;
            writeln!(f, r#"<text x="{x}" y="{y:.1}" dy="4" text-anchor="end">{text}</text>"#)?;
        }
        let (x, y) = ((left + right) / 2.0, (top + bottom) / 2.0);
        let base = HEIGHT - 8.0;
        writeln!(f, r#"<text x="{x}" y="{base}" text-anchor="middle">Size on disk, MB</text>"#)?;
        writeln!(
            f,
            r#"<text transform="translate(18 {y}) rotate(-90)" text-anchor="middle">Warm lookups, millions per second</text>"#
        )?;

        let centre = |point: &Point| (x_of(point.megabytes), y_of(point.rate));
        let mut taken: Vec<_> =
            points.iter().map(centre).map(|(x, y)| Extent { x: x - 5.0..x + 5.0, y }).collect();
        for point in points {
            let (x, y) = centre(point);
            let label = Extent::of_label(point.label, (x, y), &taken);
            let (edge, anchor) =
                if label.x.start > x { (label.x.start, "start") } else { (label.x.end, "end") };
            if label.y != y {
                line(f, (x, y), (edge, label.y), 0.7)?;
            }
            let (colour, weight) = if point.ours { (ACCENT, 600) } else { (INK, 400) };
            writeln!(f, r#"<circle cx="{x:.1}" cy="{y:.1}" r="4.5" fill="{colour}"/>"#)?;
            writeln!(
                f,
                r#"<text x="{edge:.1}" y="{:.1}" dy="4" text-anchor="{anchor}" fill="{colour}" font-weight="{weight}">{}</text>"#,
                label.y, point.label
            )?;
            taken.push(label);
        }
        writeln!(f, "</svg>")
    }
}

fn line(f: &mut Formatter, from: (f64, f64), to: (f64, f64), opacity: f64) -> fmt::Result {
    let ((x1, y1), (x2, y2)) = (from, to);
    writeln!(
        f,
        r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="{INK}" stroke-opacity="{opacity}"/>"#
    )
}
