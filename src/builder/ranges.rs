//! Inserting ranges.

use super::{Builder, ended};
use crate::codec::StoredValue;
use crate::error::{ErrorKind, Result};
use crate::key::Key;
use crate::value::Value;
use crate::{ranges, types};

impl<K: Key, V: Value> Builder<K, V> {
    /// Gives `value` to the keys from `first` to `last`, both included, in an index of
    /// [ranges](crate::Options::ranges). There, [`insert`](Self::insert) adds a range of one key.
    ///
    /// ```
    /// use std::net::Ipv4Addr;
    ///
    /// use oneprobe::{Builder, Index, Options, Text};
    ///
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("networks.opi");
    /// let ip = |text: &str| text.parse::<Ipv4Addr>().unwrap();
    /// let mut builder = Builder::<Ipv4Addr, Text>::create(&path, Options::new().ranges(true))?;
    /// builder.insert_range(ip("10.0.0.0"), ip("10.255.255.255"), "office")?;
    /// builder.insert_range(ip("10.1.0.0"), ip("10.1.0.255"), "lab")?;
    /// builder.finish()?;
    ///
    /// let networks = Index::<Ipv4Addr, Text>::open_path(&path)?;
    /// assert_eq!(networks.get(ip("10.1.0.7"))?.as_deref(), Some("lab"));
    /// assert_eq!(networks.get(ip("10.2.0.7"))?.as_deref(), Some("office"));
    /// assert_eq!(networks.get(ip("11.0.0.1"))?, None);
    /// # Ok::<(), oneprobe::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`insert`](Self::insert). Also, leaving the builder as it was,
    /// [`ErrorKind::InvalidOptions`] unless the index is one of ranges, [`ErrorKind::Unsorted`] if
    /// `last` is below `first`, and [`ErrorKind::TooLarge`] for a value of 32 KiB or more.
    pub fn insert_range(
        &mut self,
        first: K::In<'_>,
        last: K::In<'_>,
        value: V::In<'_>,
    ) -> Result<()> {
        let job = self.job.as_mut().ok_or_else(ended)?;
        if !job.schema.ranges {
            let problem = "only an index of ranges takes a range";
            return Err(ErrorKind::InvalidOptions { problem }.into());
        }
        let (first, last, key_type) =
            (K::canonical(first), K::canonical(last), job.schema.key_type);
        let (first, last, value) =
            (first.as_ref(), last.as_ref(), V::encode(value, job.schema.value_type)?);
        self.check.admit::<K>(first, &value, job.pushed)?;
        types::check_width::<K>(key_type, last)?;
        if let StoredValue::Bytes(bytes) = &value {
            ranges::check_value_length(bytes.len())?;
        }
        if last < first {
            return Err(
                ErrorKind::Unsorted { previous: first.into(), key: last.into(), key_type }.into()
            );
        }
        self.push(&ranges::sort_key(first, last), &value)
    }
}
