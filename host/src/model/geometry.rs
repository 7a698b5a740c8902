//! Whether a cache's size, ways and line size fit together, and what would if they do not.

use super::error::{ModelError, Problem};
use super::settings::Setting;
use super::{Cache, Model};

/// Refuses an impossible cache, blaming the last of the settings that shape it.
pub fn check(model: &Model, settings: &[Setting]) -> Result<(), ModelError> {
    let line = model.line_size;
    for (cache, Cache { size, ways }) in [("l1i", model.l1i), ("l1d", model.l1d), ("l2", model.l2)]
    {
        let shaping = [format!("{cache}.size"), format!("{cache}.ways"), "line.size".into()];
        // A cache that no setting touches has the default shape, which is possible.
        let last =
            settings.iter().rfind(|setting| shaping.iter().any(|key| key == setting.key.name));
        if let Some(last) = last.filter(|_| !is_possible(size, ways, line)) {
            let mut fixes = nearest_fixes(model, &shaping[0], size, possible_sizes(ways, line));
            let possible_ways = (1..=size / line).filter(|&ways| is_possible(size, ways, line));
            fixes.extend(nearest_fixes(model, &shaping[1], ways, possible_ways));
            return Err(last.origin.error(Problem::ImpossibleCache {
                cache,
                size,
                ways,
                line,
                fixes,
            }));
        }
    }
    Ok(())
}

fn is_possible(size: u32, ways: u32, line: u32) -> bool {
    size.is_multiple_of(ways * line) && (size / (ways * line)).is_power_of_two()
}

fn possible_sizes(ways: u32, line: u32) -> impl Iterator<Item = u32> {
    std::iter::successors(Some(ways * line), |size| size.checked_mul(2))
}

/// `key = value` for those of the rising `candidates` that lie next to `current` and within limits.
fn nearest_fixes(
    model: &Model,
    name: &str,
    current: u32,
    candidates: impl Iterator<Item = u32>,
) -> Vec<String> {
    let Some(key) = model.catalog.find(name) else { return Vec::new() };
    let allowed = candidates.take_while(|&value| key.kind.allows(value.into()));
    let (below, above): (Vec<_>, Vec<_>) = allowed.partition(|&value| value < current);
    let neighbours = below.last().into_iter().chain(above.first());
    neighbours.map(|&value| format!("{name} = {}", key.kind.write(value.into()))).collect()
}
