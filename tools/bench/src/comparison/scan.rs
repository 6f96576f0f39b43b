//! Full scans in key order.

use anyhow::{Context, Result, ensure};

use super::Member;
use crate::data::records::Records;
use crate::lookups::Scan;
use crate::run::Run;
use crate::timing::{medians, seconds};

pub(super) fn measure<K>(run: &Run, members: &mut [Member<K>], sorted: &Records) -> Result<()> {
    let mut scans = Vec::new();
    for (number, Member { spec, contender, .. }) in members.iter().enumerate() {
        if let Some(scan) = contender.as_ref().and_then(|contender| contender.as_scan()) {
            check(scan, sorted).context(spec.name)?;
            scans.push((number, scan));
        }
    }
    let expected = sorted.iter().fold(0, |sum, (key, value)| touch(sum, key, value));
    let times = medians(run.build_rounds(), &scans, |_, &(number, scan)| {
        let mut sum = 0;
        let time = seconds(|| scan.scan(&mut |key, value| sum = touch(sum, key, value)))?;
        ensure!(sum == expected, "{} scanned other records than before", members[number].spec.name);
        Ok(time)
    })?;
    let numbers: Vec<usize> = scans.into_iter().map(|(number, _)| number).collect();
    for (number, time) in numbers.into_iter().zip(times) {
        members[number].row.scan_nanoseconds = Some(time * 1e9 / sorted.len() as f64);
    }
    Ok(())
}

/// Compares every byte of a scan with the records, off the clock.
fn check(scan: &dyn Scan, sorted: &Records) -> Result<()> {
    let (mut expected, mut wrong) = (sorted.iter(), 0);
    scan.scan(&mut |key, value| wrong += usize::from(expected.next() != Some((key, value))))?;
    let wrong = wrong + expected.count();
    ensure!(wrong == 0, "wrong scan: {wrong} records differ or are missing");
    Ok(())
}

/// Folds in a record's lengths and last bytes. Reading more would cost as much as the scan.
#[inline]
fn touch(sum: u64, key: &[u8], value: &[u8]) -> u64 {
    let end = |bytes: &[u8]| (bytes.len() as u64) << 8 | bytes.last().map_or(0, |&b| b.into());
    sum.rotate_left(7).wrapping_add(end(key) << 32 | end(value))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lookups::Visitor;

    impl Scan for Records {
        fn scan(&self, visit: Visitor) -> Result<()> {
            self.iter().for_each(|(key, value)| visit(key, value));
            Ok(())
        }
    }

    #[test]
    fn a_scan_must_give_exactly_the_records_in_order() {
        let (a, b) = (("a", "1"), ("b", "2"));
        let sorted = Records::from_iter([a, b]);
        check(&sorted, &sorted).unwrap();
        for wrong in [vec![a], vec![b, a], vec![a, b, b], vec![a, ("b", "3")]] {
            let error = check(&Records::from_iter(wrong), &sorted).unwrap_err();
            assert!(error.to_string().starts_with("wrong scan"));
        }
    }
}
