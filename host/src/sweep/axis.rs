//! `--vary KEY=A,B`, and the combinations of several.

const MOST_RUNS: usize = 10_000;

#[derive(Clone, Debug)]
pub struct Axis {
    pub key: String,
    pub values: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum AxisError {
    #[error("write KEY=A,B, such as cores=1,2,4")]
    NoKey,
    #[error("a value is empty; take out the spare comma, or write \\, for a comma within a value")]
    Empty,
    #[error("the value `{0}` is there twice; keep one")]
    Repeated(String),
    #[error("that makes more than {MOST_RUNS} runs, which is the limit; vary less at a time")]
    TooMany,
}

impl Axis {
    pub fn parse(text: &str) -> Result<Self, AxisError> {
        let (key, list) = text.split_once('=').ok_or(AxisError::NoKey)?;
        let key = key.trim().trim_start_matches("--");
        if key.is_empty() {
            return Err(AxisError::NoKey);
        }
        let mut values: Vec<String> = Vec::new();
        for piece in list.split(',') {
            match values.last_mut() {
                Some(last) if last.ends_with('\\') => {
                    last.pop();
                    last.extend([",", piece]);
                }
                Some(last) if key == "backend" && is_option(piece) => last.extend([",", piece]),
                _ => values.push(piece.to_owned()),
            }
        }
        if values.len() > MOST_RUNS {
            return Err(AxisError::TooMany);
        }
        let values: Vec<_> = values.iter().map(|value| value.trim().to_owned()).collect();
        for (index, value) in values.iter().enumerate() {
            if value.is_empty() {
                return Err(AxisError::Empty);
            }
            if values[..index].contains(value) {
                return Err(AxisError::Repeated(value.clone()));
            }
        }
        Ok(Self { key: key.to_owned(), values })
    }
}

/// No backend starts with `NAME=`, and each of its options does.
fn is_option(piece: &str) -> bool {
    piece.split_once('=').is_some_and(|(name, _)| name.trim().chars().all(char::is_alphanumeric))
}

/// A value of each axis, in every way. The last axis changes fastest.
pub fn combinations(axes: &[Axis]) -> Result<Vec<Vec<String>>, AxisError> {
    axes.iter().try_fold(vec![Vec::new()], |heads: Vec<Vec<String>>, axis| {
        if heads.len() * axis.values.len() > MOST_RUNS {
            return Err(AxisError::TooMany);
        }
        let longer = heads.iter().flat_map(|head| {
            axis.values.iter().map(move |value| head.iter().chain([value]).cloned().collect())
        });
        Ok(longer.collect())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_part_values_unless_escaped_or_within_a_backend() {
        let values = |text| Axis::parse(text).unwrap().values;
        assert_eq!(values("cores=1, 2"), ["1", "2"]);
        assert_eq!(values(r"env=A=1\,2,A=3\4"), ["A=1,2", r"A=3\4"]);
        assert_eq!(
            values("backend=soft,emu,latency=1us,cores=0,mmap:a=b,emu,cores=0 + emu,cores=1"),
            ["soft", "emu,latency=1us,cores=0", "mmap:a=b", "emu,cores=0 + emu,cores=1"]
        );
    }
}
