//! The machine under the benchmark: what it is, and the controls and counters that Linux gives.

pub mod counters;
pub mod files;
pub mod huge_pages;
pub mod page_cache;
pub mod programs;

use std::fs;
use std::path::Path;
use std::process::Command;
use std::thread::available_parallelism;

use anyhow::{Result, ensure};

/// Starts to fetch `items[index]` as oneprobe would, so that the batches written here for the peers
/// have as many misses in flight as ours.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: likewise.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly));
    }
}

/// One line on the processor, memory, kernel and compiler, and the file system of `folder`.
pub fn describe(folder: &Path) -> Result<String> {
    let processor = counters::field("/proc/cpuinfo", "model name");
    let last_cache = fs::read_to_string("/sys/devices/system/cpu/cpu0/cache/index3/size");
    let file_system = programs::text(Command::new("df").arg("--output=fstype").arg(folder))?;
    let compiler = programs::text(Command::new("rustc").arg("--version"))?;
    let kernel = fs::read_to_string("/proc/sys/kernel/osrelease")?;
    Ok(format!(
        "{}, {} cores, L3 cache {}, {:.0} GiB of memory, Linux {}, {}, Rust {}.",
        processor.as_deref().unwrap_or(std::env::consts::ARCH),
        available_parallelism()?,
        last_cache.as_deref().unwrap_or("unknown").trim(),
        counters::number("/proc/meminfo", "MemTotal")? as f64 / f64::from(1 << 20),
        kernel.trim().split('-').next().unwrap_or_default(),
        file_system.lines().last().unwrap_or_default(),
        compiler.split(' ').nth(1).unwrap_or_default(),
    ))
}

/// Refuses work that would fill the disk.
pub fn require_free_disk(folder: &Path, bytes: u64) -> Result<()> {
    let disk = rustix::fs::statvfs(folder)?;
    let free = disk.f_bavail * disk.f_frsize;
    ensure!(
        free >= bytes,
        "{folder:?} has {} MB free and needs {} MB; choose another disk with --scratch",
        free / 1_000_000,
        bytes / 1_000_000
    );
    Ok(())
}
