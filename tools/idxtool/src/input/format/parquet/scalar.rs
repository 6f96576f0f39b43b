//! What a primitive column's values mean, and how each is written as a cell or as JSON.

use std::io::Write;

use chrono::{DateTime, NaiveTime};
use num_bigint::{BigInt, Sign};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::schema::types::ColumnDescriptor;

use crate::failure::{Failure, Result};
use crate::humanize::quoted;
use crate::input::format::row::CellType;
use crate::value_text::{write_integer, write_json_float, write_json_string};

const NANOS_PER_SECOND: i64 = 1_000_000_000;
const SECONDS_PER_DAY: i64 = 86_400;
/// The Julian day on which 1970 starts.
const UNIX_EPOCH_DAY: i64 = 2_440_588;
const MAX_DECIMAL_DIGITS: usize = 1000;

/// A column's annotation. One that is unknown leaves the physical type as it is.
#[derive(Clone, Copy)]
pub enum Logical {
    Plain,
    Unsigned { bytes: u8 },
    Text,
    Uuid,
    Float16,
    Decimal { scale: usize },
    Date,
    Time { ticks_per_second: i64 },
    Timestamp { ticks_per_second: i64, is_utc: bool },
}

pub enum Scalar<'a> {
    Bool(bool),
    Signed(i64),
    Unsigned(u64),
    F32(f32),
    F64(f64),
    /// Text or binary.
    Bytes(&'a [u8]),
    Uuid([u8; 16]),
    Decimal {
        unscaled: i64,
        scale: usize,
    },
    /// The digits are big-endian, in two's complement.
    LongDecimal {
        unscaled: &'a [u8],
        scale: usize,
    },
    Date {
        days: i64,
    },
    Time(Instant),
    Timestamp {
        since_epoch: Instant,
        is_utc: bool,
    },
}

#[derive(Clone, Copy)]
pub struct Instant {
    seconds: i64,
    nanos: u32,
}

impl Instant {
    fn new(ticks: i64, per_second: i64) -> Self {
        let nanos = ticks.rem_euclid(per_second) * (NANOS_PER_SECOND / per_second);
        Self { seconds: ticks.div_euclid(per_second), nanos: nanos as u32 }
    }
}

impl Logical {
    pub fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as Old;
        let ticks = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => NANOS_PER_SECOND,
        };
        // The crate fills in the old annotation wherever the new one has a counterpart.
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Float16), _) => Self::Float16,
            (Some(LogicalType::Time(time)), _) => {
                Self::Time { ticks_per_second: ticks(&time.unit) }
            }
            (Some(LogicalType::Timestamp(time)), _) => Self::Timestamp {
                ticks_per_second: ticks(&time.unit),
                is_utc: time.is_adjusted_to_u_t_c,
            },
            (_, Old::UTF8 | Old::ENUM | Old::JSON) => Self::Text,
            (_, Old::UINT_8) => Self::Unsigned { bytes: 1 },
            (_, Old::UINT_16) => Self::Unsigned { bytes: 2 },
            (_, Old::UINT_32) => Self::Unsigned { bytes: 4 },
            (_, Old::UINT_64) => Self::Unsigned { bytes: 8 },
            (_, Old::DECIMAL) => Self::Decimal { scale: column.type_scale().max(0) as usize },
            (_, Old::DATE) => Self::Date,
            (_, Old::TIME_MILLIS) => Self::Time { ticks_per_second: 1000 },
            (_, Old::TIME_MICROS) => Self::Time { ticks_per_second: 1_000_000 },
            (_, Old::TIMESTAMP_MILLIS) => Self::Timestamp { ticks_per_second: 1000, is_utc: true },
            (_, Old::TIMESTAMP_MICROS) => {
                Self::Timestamp { ticks_per_second: 1_000_000, is_utc: true }
            }
            _ => Self::Plain,
        }
    }

    #[inline(always)]
    pub fn of_i32(self, number: i32) -> Scalar<'static> {
        match self {
            Self::Unsigned { .. } => Scalar::Unsigned(number.cast_unsigned().into()),
            _ => self.of_i64(number.into()),
        }
    }

    #[inline(always)]
    pub fn of_i64(self, number: i64) -> Scalar<'static> {
        match self {
            Self::Unsigned { .. } => Scalar::Unsigned(number.cast_unsigned()),
            Self::Decimal { scale } => Scalar::Decimal { unscaled: number, scale },
            Self::Date => Scalar::Date { days: number },
            Self::Time { ticks_per_second } => Scalar::Time(Instant::new(number, ticks_per_second)),
            Self::Timestamp { ticks_per_second, is_utc } => {
                Scalar::Timestamp { since_epoch: Instant::new(number, ticks_per_second), is_utc }
            }
            _ => Scalar::Signed(number),
        }
    }

    #[inline(always)]
    pub fn of_bytes(self, bytes: &[u8]) -> Scalar<'_> {
        match (self, bytes) {
            (Self::Uuid, _) => bytes.try_into().map_or(Scalar::Bytes(bytes), Scalar::Uuid),
            (Self::Float16, &[low, high]) => {
                Scalar::F32(half::f16::from_le_bytes([low, high]).to_f32())
            }
            (Self::Decimal { scale }, _) => Scalar::LongDecimal { unscaled: bytes, scale },
            _ => Scalar::Bytes(bytes),
        }
    }
}

/// The type of the cells that [`Scalar::write_cell`] makes of a column.
pub fn cell_type(column: &ColumnDescriptor) -> CellType {
    match (Logical::of(column), column.physical_type()) {
        (Logical::Unsigned { bytes }, _) => CellType::Unsigned(bytes),
        (Logical::Uuid, _) => CellType::Uuid,
        (Logical::Float16, _) | (_, Physical::FLOAT) => CellType::F32,
        (_, Physical::DOUBLE) => CellType::F64,
        (Logical::Plain, Physical::INT32) => CellType::Signed(4),
        (Logical::Plain, Physical::INT64) => CellType::Signed(8),
        (Logical::Plain, Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY) => CellType::Binary,
        _ => CellType::Text,
    }
}

impl Scalar<'_> {
    /// The old form of a timestamp: nanoseconds in two words, then a Julian day.
    pub fn of_int96(words: &[u32]) -> Self {
        let nanos = (u64::from(words[1]) << 32 | u64::from(words[0])).cast_signed();
        let mut since_epoch = Instant::new(nanos, NANOS_PER_SECOND);
        since_epoch.seconds +=
            (i64::from(words[2].cast_signed()) - UNIX_EPOCH_DAY) * SECONDS_PER_DAY;
        Self::Timestamp { since_epoch, is_utc: false }
    }

    /// Writes a number as its bytes, a string as its contents, and anything else as its text.
    #[inline(always)]
    pub fn write_cell(&self, out: &mut Vec<u8>) -> Result<()> {
        match *self {
            Self::Signed(number) => out.extend_from_slice(&number.to_le_bytes()),
            Self::Unsigned(number) => out.extend_from_slice(&number.to_le_bytes()),
            Self::F32(number) => out.extend_from_slice(&number.to_le_bytes()),
            Self::F64(number) => out.extend_from_slice(&number.to_le_bytes()),
            Self::Bytes(bytes) => out.extend_from_slice(bytes),
            _ => self.write_text(out)?,
        }
        Ok(())
    }

    pub fn write_json(&self, out: &mut Vec<u8>) -> Result<()> {
        let is_string = matches!(
            self,
            Self::Uuid(_) | Self::Date { .. } | Self::Time(_) | Self::Timestamp { .. }
        );
        out.extend(is_string.then_some(b'"'));
        self.write_text(out)?;
        out.extend(is_string.then_some(b'"'));
        Ok(())
    }

    /// The JSON text, but for the quotes around a UUID or a time.
    fn write_text(&self, out: &mut Vec<u8>) -> Result<()> {
        let out_of_range = || Failure::new("a date or time is out of range");
        let mut print = |text: std::fmt::Arguments<'_>| out.write_fmt(text).map_err(Failure::new);
        match *self {
            Self::Bool(truth) => print(format_args!("{truth}"))?,
            Self::Uuid(bytes) => print(format_args!("{}", uuid::Uuid::from_bytes(bytes)))?,
            Self::Date { days } => {
                let date = DateTime::from_timestamp(days.saturating_mul(SECONDS_PER_DAY), 0);
                print(format_args!("{}", date.ok_or_else(out_of_range)?.date_naive()))?;
            }
            Self::Time(Instant { seconds, nanos }) => {
                let seconds = seconds.try_into().map_err(|_| out_of_range())?;
                let time = NaiveTime::from_num_seconds_from_midnight_opt(seconds, nanos);
                print(format_args!("{}", time.ok_or_else(out_of_range)?))?;
            }
            Self::Timestamp { since_epoch: Instant { seconds, nanos }, is_utc } => {
                let time = DateTime::from_timestamp(seconds, nanos).ok_or_else(out_of_range)?;
                let zone = if is_utc { "Z" } else { "" };
                print(format_args!("{}T{}{zone}", time.date_naive(), time.time()))?;
            }
            Self::Signed(number) => write_integer(number, out),
            Self::Unsigned(number) => write_integer(number, out),
            Self::F32(number) => write_json_float(number, out),
            Self::F64(number) => write_json_float(number, out),
            Self::Bytes(bytes) => write_json_string(bytes, out).ok_or_else(|| {
                Failure::new(format_args!("{} is not UTF-8, so JSON cannot hold it", quoted(bytes)))
                    .help("keep one column with --value")
            })?,
            Self::Decimal { unscaled, scale } => {
                write_decimal(&unscaled.to_be_bytes(), scale, out)?
            }
            Self::LongDecimal { unscaled, scale } => write_decimal(unscaled, scale, out)?,
        }
        Ok(())
    }
}

fn write_decimal(unscaled: &[u8], scale: usize, out: &mut Vec<u8>) -> Result<()> {
    if scale.max(2 * unscaled.len()) > MAX_DECIMAL_DIGITS {
        return Err(Failure::new("a decimal is past the limit of 1,000 digits"));
    }
    let number = BigInt::from_signed_bytes_be(unscaled);
    let digits = format!("{:0>width$}", number.magnitude(), width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let sign = if number.sign() == Sign::Minus { "-" } else { "" };
    let point = if scale > 0 { "." } else { "" };
    write!(out, "{sign}{whole}{point}{fraction}").map_err(Failure::new)
}
