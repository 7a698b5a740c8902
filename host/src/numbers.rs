//! Numbers, for people.

/// With commas between the thousands.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

pub fn rate(count: u64, seconds: f64) -> String {
    match count as f64 / seconds.max(1e-9) {
        rate @ 1e9.. => format!("{:.1} G", rate / 1e9),
        rate @ 1e6.. => format!("{:.1} M", rate / 1e6),
        rate @ 1e3.. => format!("{:.1} k", rate / 1e3),
        rate => format!("{rate:.0}"),
    }
}

pub fn plural(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count as u64), if count == 1 { "" } else { "s" })
}
