//! PtrHash with its fast integer hash, at two of its settings.

use anyhow::{Context, Result};
use cacheline_ef::CachelineEfVec;
use ptr_hash::bucket_fn::CubicEps;
use ptr_hash::hash::FastIntHash;
use ptr_hash::{FastPtrHash, PtrHash, PtrHashParams};

use super::function::Function;

pub const NAME: &str = "ptr_hash";
pub const BALANCED: &str = "ptr_hash, balanced";
pub const FAST: &str = "ptr_hash, fast";

/// Minimal, and built in parts on all cores.
pub type Balanced = PtrHash<u64, CubicEps, CachelineEfVec, FastIntHash, Vec<u8>, false, true>;

/// The quickest to query: it has one part, so one thread builds it, and it leaves 1% of its ids
/// unused. That suits a table.
pub type Fast = FastPtrHash;

macro_rules! function {
    ($setting:ty, $parameters:expr) => {
        impl Function for $setting {
            const HAS_BATCHES: bool = true;

            fn build(keys: &[u64]) -> Result<Self> {
                Self::try_new(keys, $parameters).context("no seed worked")
            }

            #[inline(always)]
            fn id(&self, key: u64) -> usize {
                self.index(&key)
            }

            fn id_many(&self, keys: &[u64], ids: &mut [u64]) {
                // The stream implements only internal iteration.
                let stream = self.index_stream::<32, _>(keys);
                stream.enumerate().for_each(|(position, id)| ids[position] = id as u64);
            }

            fn id_limit(&self, _keys: usize) -> usize {
                self.max_index()
            }

            fn bytes(&self) -> u64 {
                let (pilots, remapping) = self.bits_per_element();
                ((pilots + remapping) * self.n() as f64 / 8.0) as u64
            }
        }
    };
}

function!(Balanced, PtrHashParams::default_balanced());
function!(Fast, PtrHashParams::default_fast());
