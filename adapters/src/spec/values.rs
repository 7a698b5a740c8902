//! The values within a backend's text.

use std::ops::RangeInclusive;
use std::time::Duration;

use nix::unistd::{SysconfVar, sysconf};

use super::SpecError;

const MAX_DURATION: Duration = Duration::from_secs(3600);

pub fn cores(text: &str) -> Result<RangeInclusive<usize>, SpecError> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err(SpecError::BadCores(text.to_owned())),
    }
}

pub fn time(text: &str) -> Result<Duration, SpecError> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let seconds = match unit {
        "ns" => Some(1e-9),
        "us" | "µs" | "μs" => Some(1e-6),
        "ms" => Some(1e-3),
        "s" => Some(1.0),
        "" if number == "0" => Some(0.0),
        _ => None,
    };
    seconds
        .zip(number.trim().parse::<f64>().ok())
        .and_then(|(seconds, number)| Duration::try_from_secs_f64(seconds * number).ok())
        .filter(|time| *time <= MAX_DURATION)
        .ok_or_else(|| SpecError::BadTime(text.to_owned()))
}

/// Gives `DDDD:BB:SS.F` as sysfs spells it. Like lspci, the user may leave out the domain.
pub fn pci_address(text: &str) -> Option<String> {
    let (rest, function) = text.rsplit_once('.')?;
    let (rest, slot) = rest.rsplit_once(':')?;
    let (domain, bus) = rest.split_once(':').unwrap_or(("0", rest));
    let (domain, bus) = (hex(domain, u32::MAX)?, hex(bus, 0xff)?);
    Some(format!("{domain:04x}:{bus:02x}:{:02x}.{}", hex(slot, 0x1f)?, hex(function, 7)?))
}

pub fn usb_id(text: &str) -> Option<(u16, u16)> {
    let (vendor, product) = text.split_once(':')?;
    Some((hex(vendor, 0xffff)? as u16, hex(product, 0xffff)? as u16))
}

pub fn baud(text: &str) -> Option<u32> {
    text.parse().ok().filter(|baud| (50..=100_000_000).contains(baud))
}

/// Gives 0 for A.
pub fn channel(text: &str) -> Option<u8> {
    (0..).zip(["A", "B", "C", "D"]).find(|(_, name)| text.eq_ignore_ascii_case(name)).map(|at| at.0)
}

pub fn page_offset(text: &str) -> Option<u64> {
    let offset = match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16),
        None => text.parse(),
    };
    let page = sysconf(SysconfVar::PAGE_SIZE).ok()?? as u64;
    offset.ok().filter(|offset| offset.is_multiple_of(page))
}

fn hex(text: &str, most: u32) -> Option<u32> {
    u32::from_str_radix(text.trim_start_matches("0x"), 16).ok().filter(|&value| value <= most)
}
