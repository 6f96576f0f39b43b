//! The schemes with proven guarantees, for keys of up to 64 bits: one module each, behind
//! [`Function`]. `spec/schemes.md` defines their bytes.
//!
//! "The thesis" in these modules is Rasmus Pagh's *Hashing, Randomness and Dictionaries*.

// Each builder stands beside its reader, though only the `std` writer calls it.
#![cfg_attr(not(feature = "std"), allow(dead_code, unused_imports))]

mod array;
mod cuckoo;
mod deterministic;
mod family;
mod fks;
mod groups;
mod ranks;
#[cfg(test)]
mod tests;
mod universal;

use alloc::vec;
use alloc::vec::Vec;

pub(crate) use array::BitSource;

use crate::format::kinds::Scheme;
use array::Arrays;
use cuckoo::Cuckoo;
use deterministic::Deterministic;
use fks::Fks;
use universal::Universal;

/// The most keys a scheme takes. It keeps every slot within 32 bits.
pub(crate) const MAX_KEYS: u64 = 1 << 30;

/// The occupant of a slot that holds no key.
pub(crate) const VACANT: u32 = u32::MAX;

/// What a scheme keeps in the header.
pub(crate) type Parameters = [u64; 4];

/// The slots that may hold a key. Only `cuckoo` names two.
pub(crate) type Candidates = [Option<u64>; 2];

/// A scheme as it is written.
#[derive(Debug, PartialEq)]
pub(crate) struct Built {
    pub(crate) parameters: Parameters,
    pub(crate) section: Vec<u8>,
    /// For each slot, the position of its key among those given, or [`VACANT`].
    pub(crate) occupants: Vec<u32>,
}

/// Builds `scheme` for at most [`MAX_KEYS`] distinct keys. `None` means that a randomised scheme
/// ran out of attempts, which takes keys chosen against the seed.
#[cfg(feature = "std")]
pub(crate) fn build(scheme: Scheme, keys: &[u64], seed: u64) -> Option<Built> {
    let (parameters, section) = match scheme {
        Scheme::Cuckoo => return cuckoo::build(keys, seed),
        Scheme::Universal => universal::build(keys, seed)?,
        Scheme::Fks => fks::build(keys, seed)?,
        Scheme::Deterministic => deterministic::build(keys),
        Scheme::Displace | Scheme::Direct => unreachable!("this scheme has a writer of its own"),
    };
    // These three are minimal perfect hash functions: a key's slot is what the reader says it is.
    let function = Function::open(scheme, keys.len() as u64, parameters, section.len() as u64)
        .expect("a builder writes what its reader accepts");
    let mut occupants = vec![VACANT; keys.len()];
    for (position, &key) in (0..).zip(keys) {
        let Ok([Some(slot), None]) = function.candidates(&section[..], key) else {
            unreachable!("every key was given a slot");
        };
        occupants[slot as usize] = position;
    }
    assert!(!occupants.contains(&VACANT), "two keys share a slot");
    Some(Built { parameters, section, occupants })
}

/// The most memory that [`build`] takes for this many keys, with its result but not its input.
/// Keys crafted against the seed can take `universal` past it.
#[cfg(feature = "std")]
pub(crate) fn peak_bytes(scheme: Scheme, keys: u64) -> u64 {
    const HASH_TABLE_BYTES: u64 = 96 << 10;
    HASH_TABLE_BYTES
        + match scheme {
            Scheme::Universal => universal::peak_bytes(keys),
            Scheme::Cuckoo => cuckoo::peak_bytes(keys),
            Scheme::Fks => fks::peak_bytes(keys),
            Scheme::Deterministic => deterministic::peak_bytes(keys),
            Scheme::Displace | Scheme::Direct => {
                unreachable!("this scheme has a writer of its own")
            }
        }
}

/// A scheme as it is read: from a key to the slots that may hold it.
pub(crate) struct Function {
    keys: u64,
    kind: Kind,
}

enum Kind {
    Universal(Universal),
    Cuckoo(Cuckoo),
    Fks(Fks),
    Deterministic(Deterministic),
}

impl Function {
    /// Takes constant time. `None` if a parameter is out of range, or the parameters describe a
    /// section of another length.
    pub(crate) fn open(
        scheme: Scheme,
        keys: u64,
        parameters: Parameters,
        section_bytes: u64,
    ) -> Option<Self> {
        if keys > MAX_KEYS {
            return None;
        }
        let arrays = &mut Arrays::default();
        let kind = match scheme {
            Scheme::Universal => Kind::Universal(Universal::open(keys, parameters, arrays)?),
            Scheme::Cuckoo => Kind::Cuckoo(Cuckoo::open(keys, parameters, arrays)?),
            Scheme::Fks => Kind::Fks(Fks::open(keys, parameters, arrays)?),
            Scheme::Deterministic => {
                Kind::Deterministic(Deterministic::open(keys, parameters, arrays)?)
            }
            Scheme::Displace | Scheme::Direct => return None,
        };
        (arrays.bytes() == section_bytes).then_some(Self { keys, kind })
    }

    /// The number of slots: that of the keys, unless the scheme leaves some vacant.
    pub(crate) fn slots(&self) -> u64 {
        match &self.kind {
            Kind::Cuckoo(cuckoo) => cuckoo.slots(),
            _ => self.keys,
        }
    }

    /// Where `key` is, if it is anywhere. Each slot is below [`Self::slots`].
    #[inline]
    pub(crate) fn candidates<S: BitSource + ?Sized>(
        &self,
        section: &S,
        key: u64,
    ) -> Result<Candidates, S::Error> {
        let slot = match &self.kind {
            _ if self.keys == 0 => None,
            Kind::Cuckoo(cuckoo) => return Ok(cuckoo.vertices(key).map(Some)),
            Kind::Universal(universal) => universal.slot(section, key)?,
            Kind::Fks(fks) => fks.slot(section, key)?,
            Kind::Deterministic(deterministic) => deterministic.slot(section, key)?,
        };
        Ok([slot, None])
    }

    /// The byte of the section that [`Self::candidates`] reads first, if that is likely to miss
    /// the cache.
    #[inline]
    pub(crate) fn first_probe(&self, key: u64) -> Option<u64> {
        match &self.kind {
            Kind::Fks(fks) => Some(fks.first_probe(key)),
            Kind::Deterministic(deterministic) => Some(deterministic.first_probe(key)),
            Kind::Universal(_) | Kind::Cuckoo(_) => None,
        }
    }

    /// How many keys lie in the slots before `slot`, or `None` if it is vacant.
    #[inline]
    pub(crate) fn id<S: BitSource + ?Sized>(
        &self,
        section: &S,
        slot: u64,
    ) -> Result<Option<u64>, S::Error> {
        match &self.kind {
            Kind::Cuckoo(cuckoo) => cuckoo.occupied.rank(section, slot),
            _ => Ok(Some(slot)),
        }
    }

    /// Checks the whole section, after which no key, stored or not, meets an error in it.
    pub(crate) fn verify<S: BitSource + ?Sized>(&self, section: &S) -> Result<(), S::Error> {
        match &self.kind {
            Kind::Universal(universal) => universal.verify(section),
            Kind::Cuckoo(cuckoo) => cuckoo.occupied.verify(section),
            Kind::Fks(fks) => fks.verify(section),
            Kind::Deterministic(deterministic) => deterministic.occupied.verify(section),
        }
    }
}
